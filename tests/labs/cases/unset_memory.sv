// Only one word of the memory m is reset, and o_last needs all four to be zero.
module core(input logic clk, rst, i_bit, i_last, i_valid, o_ready, output logic i_ready, o_bit, o_last, o_valid);
  typedef enum logic {Data, Tail} st_t; st_t st; logic [23:0] r; logic [4:0] n; logic m [0:3];
  wire tail = st == Tail;
  assign i_ready = o_ready && !tail; assign o_valid = i_valid || tail;
  assign o_bit = tail ? r[23] : i_bit; assign o_last = tail && n == 23 || m[n[1:0]];
  always_ff @(posedge clk)
    if (rst) begin r <= 0; n <= 0; st <= Data; m[0] <= 0; end
    else if (o_valid && o_ready)
      if (tail) begin r <= r << 1; n <= n + 1; if (n == 23) begin st <= Data; n <= 0; end end
      else begin r <= (r << 1) ^ ((r[23] ^ i_bit) ? 24'h864CFB : 24'h0); if (i_last) st <= Tail; end
endmodule
module crc(input logic clk, rst, i_bit, i_last, i_valid, o_ready, output logic i_ready, o_bit, o_last, o_valid);
  core c(.*);
endmodule
