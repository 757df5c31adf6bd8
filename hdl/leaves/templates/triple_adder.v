{% import "carry_chains.v" as chain %}
// y = a + (b + carry_b) + (c + carry_c), with a minus for SUBTRACT_B or SUBTRACT_C, in one LUT a bit. Words wrap.
// No latency.
module {{ name }} #(parameter WIDTH = 8, parameter SUBTRACT_B = 0, parameter SUBTRACT_C = 0) (
  input wire [WIDTH-1:0] a,
  input wire [WIDTH-1:0] b,
  input wire [WIDTH-1:0] c,
  input wire carry_b,
  input wire carry_c,
  output wire [WIDTH-1:0] y
);
`ifdef SYNTHESIS
  // A LUT's O5 saves the carry of its three bits for the next, and its O6 adds their sum to the one saved for it.
  localparam [31:0] A = 32'hAAAAAAAA, SAVED = 32'hFF00FF00;
  localparam [31:0] B = SUBTRACT_B ? 32'h33333333 : 32'hCCCCCCCC, C = SUBTRACT_C ? 32'h0F0F0F0F : 32'hF0F0F0F0;
  wire [WIDTH-1:0] differing;
  wire [WIDTH:0] saved;
  assign saved[0] = SUBTRACT_B ? !carry_b : carry_b;
  genvar place;
  generate for (place = 0; place < WIDTH; place = place + 1) begin : places
    LUT6_2 #(.INIT({A ^ B ^ C ^ SAVED, A & B | A & C | B & C})) lut (
      .I0(a[place]), .I1(b[place]), .I2(c[place]), .I3(saved[place]), .I4(1'b1), .I5(1'b1),
      .O5(saved[place+1]), .O6(differing[place]));
  end endgenerate
{{ chain.amd_cells(family, "saved[WIDTH-1:0]", "SUBTRACT_C ? !carry_c : carry_c") }}
`else
  wire [WIDTH-1:0] with_b = SUBTRACT_B != 0 ? a - b - carry_b : a + b + carry_b;
  assign y = SUBTRACT_C != 0 ? with_b - c - carry_c : with_b + c + carry_c;
`endif
endmodule
