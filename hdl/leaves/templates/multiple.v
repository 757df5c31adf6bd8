// y = twice / 2, twice or zero, as bit `digit` of ONCE or TWICE is set, and inverted if that of NEGATIVE is. One LUT
// gives two bits. No latency.
module {{ name }} #(parameter WIDTH = 8, parameter ONCE = 0, parameter TWICE = 0, parameter NEGATIVE = 0) (
  input wire [WIDTH:0] twice,
  input wire [1:0] digit,
  output wire [WIDTH-1:0] y
);
  localparam [3:0] IF_ONCE = ONCE[3:0], IF_TWICE = TWICE[3:0], IF_NEGATIVE = NEGATIVE[3:0];
`ifdef SYNTHESIS
  localparam [31:0] LOW = 32'hF0F0F0F0, MIDDLE = 32'hFF00FF00, HIGH = 32'hFFFF0000;
  localparam [31:0] LOWER_BIT = (MIDDLE & {8{IF_ONCE}} | LOW & {8{IF_TWICE}}) ^ {8{IF_NEGATIVE}};
  localparam [31:0] UPPER_BIT = (HIGH & {8{IF_ONCE}} | MIDDLE & {8{IF_TWICE}}) ^ {8{IF_NEGATIVE}};
  wire [WIDTH+1:0] padded = {1'b0, twice};
  wire [WIDTH:0] result;
  assign y = result[WIDTH-1:0];
  genvar i;
  generate for (i = 0; i < WIDTH; i = i + 2) begin : pairs
    LUT6_2 #(.INIT({UPPER_BIT, LOWER_BIT})) lut (
      .I0(digit[0]), .I1(digit[1]), .I2(padded[i]), .I3(padded[i+1]), .I4(padded[i+2]), .I5(1'b1),
      .O5(result[i]), .O6(result[i+1]));
  end endgenerate
`else
  wire [WIDTH-1:0] size = twice[WIDTH:1] & {WIDTH{IF_ONCE[digit]}} | twice[WIDTH-1:0] & {WIDTH{IF_TWICE[digit]}};
  assign y = size ^ {WIDTH{IF_NEGATIVE[digit]}};
`endif
endmodule
