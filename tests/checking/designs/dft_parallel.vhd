library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

package parts is
  type parts_t is array (natural range <>) of signed(11 downto 0);
end package;

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use ieee.math_real.all;
use work.parts.all;

-- A whole symbol on arrays whose rightmost element comes first, with no clock.
entity dft_parallel is
  port (x_re, x_im : in parts_t(5 downto 0); y_re, y_im : out parts_t(5 downto 0));
end entity;

architecture model of dft_parallel is
begin
  process (all)
    variable angle, re, im : real;
  begin
    for k in 0 to 5 loop
      re := 0.0;
      im := 0.0;
      for n in 0 to 5 loop
        angle := -math_2_pi * real(k * n) / 6.0;
        re := re + real(to_integer(x_re(n))) * cos(angle) - real(to_integer(x_im(n))) * sin(angle);
        im := im + real(to_integer(x_re(n))) * sin(angle) + real(to_integer(x_im(n))) * cos(angle);
      end loop;
      y_re(k) <= to_signed(integer(re / sqrt(6.0) / 2.0), 12);
      y_im(k) <= to_signed(integer(im / sqrt(6.0) / 2.0), 12);
    end loop;
  end process;
end architecture;
