package gold_pkg;
  function automatic logic [30:0] step(input logic [30:0] x, input logic [30:0] taps);
    return {^(x & taps), x[30:1]};
  endfunction
endpackage
