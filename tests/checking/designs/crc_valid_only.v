// A block is a run of valid bits. Its CRC comes when valid falls.
module crc_valid_only (input clk, input rst_n, input data_in, input valid_in, output reg [23:0] crc_out, output reg valid_out);
  reg [23:0] remainder;
  reg was_valid;
  always @(posedge clk) begin
    was_valid <= valid_in;
    valid_out <= was_valid && !valid_in;
    crc_out <= remainder;
    if (valid_in) remainder <= remainder << 1 ^ (remainder[23] ^ data_in ? 24'h864CFB : 24'd0);
    else remainder <= 0;
    if (!rst_n) {remainder, was_valid, valid_out} <= 0;
  end
endmodule
