library ieee;
use ieee.std_logic_1164.all;

package crc_types is
  type result_t is record
    crc : std_logic_vector(23 downto 0);
    done : boolean;
  end record;
end package;

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
library mine;
use mine.crc_types.all;

-- It takes `len` bits, one in each cycle after `start`.
entity crc_start_done is
  generic (Polynomial : std_logic_vector(23 downto 0));
  port (Clk, Reset_n, Start : in std_logic; Din : in bit; Len : in integer range 0 to 3000; Q : out result_t);
end entity;

architecture rtl of crc_start_done is
  signal remaining : natural := 0;
  signal remainder : std_logic_vector(23 downto 0);
begin
  Q.crc <= remainder;
  process (Clk) begin
    if rising_edge(Clk) then
      if Reset_n = '0' then
        remaining <= 0;
        Q.done <= false;
      elsif Start = '1' then
        remaining <= Len;
        remainder <= (others => '0');
        Q.done <= false;
      elsif remaining > 0 then
        remainder <= (remainder(22 downto 0) & '0') xor (Polynomial and (remainder(23) xor to_stdulogic(Din)));
        remaining <= remaining - 1;
        Q.done <= remaining = 1;
      end if;
    end if;
  end process;
end architecture;
