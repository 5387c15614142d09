// An affix gives each port's direction, so `o_ready` belongs to the input. There is no `last`.
module lte_scrambler (
    input logic i_clk, i_rst, i_load, input logic [30:0] i_c_init,
    input logic i_data, i_valid, output logic o_ready,
    output logic o_data, o_valid, input logic i_ready
);
  logic value;
  logic [10:0] warming;
  gold generator (.clk(i_clk), .load(i_load), .advance(warming != 0 || o_valid && i_ready), .seed(i_c_init), .value(value));
  assign o_ready = i_ready && warming == 0;
  assign o_valid = i_valid && warming == 0;
  assign o_data = i_data ^ value;
  always_ff @(posedge i_clk) warming <= i_rst ? 0 : i_load ? `WARM_UP : warming - (warming != 0);
endmodule
