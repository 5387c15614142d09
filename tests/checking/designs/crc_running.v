// Nothing marks the result: it is whatever the register holds once the data has gone in, lowest bit first.
module crc_running (input clock, input reset, input clear, input en, input [3:0] d, output reg [23:0] crc);
  reg [23:0] stepped;
  integer n;
  always @* begin
    stepped = crc;
    for (n = 0; n < 4; n = n + 1) stepped = stepped >> 1 ^ (stepped[0] ^ d[n] ? 24'hDF3261 : 24'd0);
  end
  always @(posedge clock) if (reset || clear) crc <= 0; else if (en) crc <= stepped;
endmodule
