{# y = a + operand + carry, where TABLE makes a LUT's a ^ operand of its inputs a, b, c and d. A LUT's first four
   entries are also the carry that it generates, so they must equal a. `direct` says that the carry is a plain signal;
   otherwise START makes it of start_a and start_b, and passes none on. #}
{% macro ecp5(b, c, d, direct, carry, start_a, start_b) %}
  // A CIN has no wire from the fabric, so Lattice's IP leaves the first one open. Only nextpnr is known to feed it.
`ifdef YOSYS
  localparam FED_CARRY = {{ direct }};
`else
  localparam FED_CARRY = 0;
`endif
  // A cell is two bits. Where one is spare, or the carry is not fed in, bit 0 only starts the chain.
  localparam SPARE = FED_CARRY ? WIDTH % 2 : 1, CELLS = (WIDTH + SPARE + 1) / 2;
  wire [WIDTH+1:0] in_a = {a, {{ start_a }}} >> !SPARE, in_b = { {{- b }}, {{ start_b }}} >> !SPARE;
  wire [WIDTH+1:0] in_c = { {{- c }}, 1'b1} >> !SPARE, in_d = { {{- d }}, 1'b1} >> !SPARE;
  wire [WIDTH+1:0] sum;
  wire [CELLS:0] link;
  assign link[0] = SPARE ? 1'b0 : {{ carry }};
  assign y = sum[SPARE +: WIDTH];
  genvar i;
  generate for (i = 0; i < CELLS; i = i + 1) begin : cells
{% for test, mark in (("if (i == 0 && SPARE)", "(* open_chain_start *) "), ("else if (i == CELLS - 1)", "(* open_chain_end *) "), ("else", "")) %}
    {{ test }}
      {{ mark }}CCU2C #(.INIT0({{ "START" if loop.first else "TABLE" }}), .INIT1(TABLE), .INJECT1_0("NO"), .INJECT1_1("NO")) carry_cell (
        .A0(in_a[2*i]), .B0(in_b[2*i]), .C0(in_c[2*i]), .D0(in_d[2*i]), .S0(sum[2*i]),{{ "" if loop.first else " .CIN(link[i])," }}
{% if loop.first %}
`ifdef YOSYS
        .CIN(link[i]),
`endif
{% endif %}
        .A1(in_a[2*i+1]), .B1(in_b[2*i+1]), .C1(in_c[2*i+1]), .D1(in_d[2*i+1]), .S1(sum[2*i+1]), .COUT(link[i+1]));
{% endfor %}
  end endgenerate
{%- endmacro %}

{% macro amd(family, operand, carry) %}
  wire [WIDTH-1:0] differing = a ^ ({{ operand }});
{{ amd_cells(family, "a", carry) }}
{%- endmacro %}

{# y is the sum of two numbers: `one`, and another whose bits are not the same where `differing` is high. #}
{% macro amd_cells(family, one, carry) %}
{% set size = 4 if family == "series7" else 8 %}
  localparam CELLS = (WIDTH + {{ size - 1 }}) / {{ size }};
  wire [{{ size }}*CELLS-1:0] passes = differing, makes = {{ one }};
  wire [{{ size }}*CELLS-1:0] sum;
  wire [{{ size }}*CELLS:0] link;
  assign link[0] = {{ carry }};
  assign y = sum[WIDTH-1:0];
  genvar i;
  generate for (i = 0; i < CELLS; i = i + 1) begin : cells
{% if size == 4 %}
    CARRY4 carry_cell (.CYINIT(i == 0 ? link[0] : 1'b0), .CI(i == 0 ? 1'b0 : link[4*i]),
{% else %}
    CARRY8 carry_cell (.CI(link[8*i]), .CI_TOP(1'b0),
{% endif %}
      .S(passes[{{ size }}*i +: {{ size }}]), .DI(makes[{{ size }}*i +: {{ size }}]), .O(sum[{{ size }}*i +: {{ size }}]), .CO(link[{{ size }}*i+1 +: {{ size }}]));
  end endgenerate
{%- endmacro %}
