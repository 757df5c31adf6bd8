// Plays {{ spec.name }}_input.hex through {{ spec.name }}, with gaps, and compares every output word with
// {{ spec.name }}_expected{{ "<channel>" if spec.channel }}.hex. Run it in the folder that holds them. It prints PASS or FAIL.
{% set packet, spacing = spec.core.packet, spec.core.word_clocks %}
{% set counts = outputs | map(attribute="words") | map("length") | list %}
`timescale 1ns / 1ps
module {{ spec.name }}_tb;
    localparam INPUTS = {{ inputs }}, OUTPUTS = {{ counts | sum }};
    // AMD's global reset (glbl.v) holds a netlist's registers for 100 ns. The core's own 4 clocks of reset come after.
    localparam PERIOD_NS = 4, RESET_CLOCKS = 100 / PERIOD_NS + 4;

    reg [{{ in_width - 1 }}:0] stimulus [0:INPUTS - 1];
    integer clock = 0, sent = 0, errors = 0{{ ", due = 0" if spacing > 1 }};

    reg aclk = 0, aresetn = 0, s_axis_tvalid = 0;
    reg [{{ in_width - 1 }}:0] s_axis_tdata = 0;
    wire s_axis_tready{{ " = 1" if not spec.core.backpressure }};
{% for n, width, words in outputs %}

    reg [{{ width - 1 }}:0] expected{{ n }} [0:{{ words | length - 1 }}];
    integer received{{ n }} = 0;
    wire [{{ width - 1 }}:0] m{{ n }}_axis_tdata;
    wire m{{ n }}_axis_tvalid;
    wire m{{ n }}_axis_tready = {{ "(clock + %d) %% 5 > 1" % loop.index0 if spec.core.backpressure else 1 }};
{% if packet %}
    wire m{{ n }}_axis_tlast;
    wire ends_packet{{ n }} = (received{{ n }} + 1) % {{ packet }} == 0;
{% endif %}
{% endfor %}
    wire [31:0] total = {% for one in outputs %}{{ " + " if not loop.first }}received{{ one.suffix }}{% endfor %};

    {{ spec.name }} core (
        .aclk(aclk), .aresetn(aresetn),
{% if spec.core.backpressure %}
        .{{ buses[0] }}_tready(s_axis_tready),
{% endif %}
{% for port, width in idle_bus.items() %}
        .{{ port }}({{ width }}'d0),
{% endfor %}
{% for bus in buses %}
        .{{ bus }}_tdata(s_axis_tdata[{{ loop.index0 * in_width // loop.length }} +: {{ in_width // loop.length }}]), .{{ bus }}_tvalid(s_axis_tvalid),
{% endfor %}
{% for n, _, _ in outputs %}
{% if spec.core.backpressure %}
        .m{{ n }}_axis_tready(m{{ n }}_axis_tready),
{% endif %}
{% if packet %}
        .m{{ n }}_axis_tlast(m{{ n }}_axis_tlast),
{% endif %}
        .m{{ n }}_axis_tdata(m{{ n }}_axis_tdata), .m{{ n }}_axis_tvalid(m{{ n }}_axis_tvalid){{ "," if not loop.last }}
{% endfor %}
    );

    initial begin
        $readmemh("{{ spec.name }}_input.hex", stimulus);
{% for n, _, _ in outputs %}
        $readmemh("{{ spec.name }}_expected{{ n }}.hex", expected{{ n }});
{% endfor %}
    end

    always #(PERIOD_NS / 2) aclk = ~aclk;

    always @(posedge aclk) begin
        clock <= clock + 1;
        aresetn <= clock >= RESET_CLOCKS;
        if (aresetn && (!s_axis_tvalid || s_axis_tready)) begin
            s_axis_tvalid <= 0;
            if (sent < INPUTS && clock % 7 != 0{{ " && clock >= due" if spacing > 1 }}) begin
{% if spacing > 1 %}
                due <= clock + {{ spacing }};
{% endif %}
                s_axis_tvalid <= 1;
                s_axis_tdata <= stimulus[sent];
                sent <= sent + 1;
            end
        end
{% for n, _, words in outputs %}
{% set word = "channel %s's word" % n if n else "word" %}
        if (aresetn && m{{ n }}_axis_tvalid !== 0 && m{{ n }}_axis_tready) begin
            if (received{{ n }} >= {{ words | length }} || m{{ n }}_axis_tdata !== expected{{ n }}[received{{ n }}] || ^m{{ n }}_axis_tdata === 1'bx) begin
                if (errors == 0) $display("{{ word }} %0d is %h, expected %h", received{{ n }}, m{{ n }}_axis_tdata, expected{{ n }}[received{{ n }}]);
                errors <= errors + 1;
            end
{% if packet %}
            if (m{{ n }}_axis_tlast !== ends_packet{{ n }}) begin
                if (errors == 0) $display("{{ word }} %0d has tlast %b, expected %b", received{{ n }}, m{{ n }}_axis_tlast, ends_packet{{ n }});
                errors <= errors + 1;
            end
{% endif %}
            received{{ n }} <= received{{ n }} + 1;
        end
{% endfor %}
        if (clock == RESET_CLOCKS + {{ spacing + 1 }} * INPUTS + {{ 2 * latency + 50 }}) begin
            if (errors == 0 && total == OUTPUTS) begin
                $display("PASS: %0d words{{ ", too few to reach the end of a packet" if packet and packet > counts | min }}", total);
                $finish;
            end else begin
                $display("FAIL: %0d of %0d words came, %0d wrong", total, OUTPUTS, errors);
`ifdef __ICARUS__
                $finish_and_return(1);
`else
                $stop;
`endif
            end
        end
    end
endmodule
