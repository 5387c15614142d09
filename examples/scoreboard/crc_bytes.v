// CRC24A of a packet of bytes, with AXI4-Stream on both sides.
module crc_bytes (
    input aclk, input aresetn,
    input [7:0] s_axis_tdata, input s_axis_tlast, input s_axis_tvalid, output s_axis_tready,
    output reg [23:0] m_axis_tdata, output reg m_axis_tvalid, input m_axis_tready
);
  parameter [23:0] POLYNOMIAL = 24'h864CFB;

  reg [23:0] remainder, stepped;
  integer n;
  always @* begin
    stepped = remainder;
    for (n = 7; n >= 0; n = n - 1) stepped = stepped << 1 ^ (stepped[23] ^ s_axis_tdata[n] ? POLYNOMIAL : 24'd0);
  end

  assign s_axis_tready = m_axis_tready || !m_axis_tvalid;
  always @(posedge aclk) begin
    if (m_axis_tready) m_axis_tvalid <= 0;
    if (s_axis_tvalid && s_axis_tready) begin
      remainder <= s_axis_tlast ? 24'd0 : stepped;
      if (s_axis_tlast) {m_axis_tvalid, m_axis_tdata} <= {1'b1, stepped};
    end
    if (!aresetn) {m_axis_tvalid, remainder} <= 0;
  end
endmodule
