// As a simulator takes it.
+incdir+inc
+define+WARM_UP=1600
-sv
rtl/lte_scrambler.sv   # before what it uses
rtl/gold.sv
rtl/gold_pkg.sv
tb/bench.sv
