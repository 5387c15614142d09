interface axis #(parameter WIDTH = 8) (input logic aclk);
  logic [WIDTH-1:0] tdata;
  logic tvalid, tready, tlast;
  modport sink (input aclk, tdata, tvalid, tlast, output tready);
  modport source (output tdata, tvalid, tlast, input tready);
endinterface

// One bit in each beat, padded to AXI4-Stream's byte.
module crc_interfaces (input logic aresetn, axis.sink s_axis, axis.source m_axis);
  logic [23:0] remainder;
  logic [4:0] left;
  logic ignored;
  FDRE spare (.C(s_axis.aclk), .CE(1'b1), .R(1'b0), .D(s_axis.tlast), .Q(ignored));
  assign s_axis.tready = m_axis.tready && left == 0;
  assign m_axis.tvalid = s_axis.tvalid || left != 0;
  assign m_axis.tdata = left != 0 ? remainder[23] : s_axis.tdata[0];
  assign m_axis.tlast = left == 1;
  always_ff @(posedge s_axis.aclk)
    if (!aresetn) {remainder, left} <= 0;
    else if (m_axis.tvalid && m_axis.tready) begin
      remainder <= remainder << 1 ^ (remainder[23] ^ m_axis.tdata[0] ? 24'h864CFB : 24'd0);
      left <= left != 0 ? left - 1 : s_axis.tlast ? 24 : 0;
    end
endmodule
