# Stand-ins for Vivado's commands. They fail on any file, cell or pin that does not exist, and print each connection.
source [file join [file dirname [info script]] vivado_module.tcl]

# The pins of AMD's and Analog Devices' IP that the scripts may use, from their product guides and designs.
array set pins_of {
    processing_system7 {FCLK_CLK0 FCLK_RESET0_N M_AXI_GP0_ACLK S_AXI_HP0_ACLK IRQ_F2P}
    zynq_ultra_ps_e {pl_clk0 pl_resetn0 maxihpm0_fpd_aclk saxihp0_fpd_aclk pl_ps_irq0}
    proc_sys_reset {slowest_sync_clk ext_reset_in peripheral_aresetn}
    smartconnect {aclk aresetn}
    axi_dma {s_axi_lite_aclk m_axi_s2mm_aclk axi_resetn}
    usp_rf_data_converter {s_axi_aclk s_axi_aresetn s0_axis_aclk s0_axis_aresetn clk_dac0}
    axi_ad9361 {
        s_axi_aclk s_axi_aresetn l_clk dac_valid_i0 dac_data_i0 dac_data_q0 adc_data_i0 adc_data_q0
        up_dac_gpio_in up_dac_gpio_out
    }
}
array set buses_of {
    processing_system7 {DDR FIXED_IO M_AXI_GP0 S_AXI_HP0}
    zynq_ultra_ps_e {M_AXI_HPM0_FPD S_AXI_HP0_FPD}
    smartconnect {S00_AXI}
    axi_dma {S_AXI_LITE S_AXIS_S2MM M_AXI_S2MM}
    usp_rf_data_converter {s_axi s00_axis dac0_clk sysref_in vout00}
}
set files {}
set slack_ns [expr {[info exists env(SLACK)] ? $env(SLACK) : 0.5}]
# The reference design of an AD9361 radio, with its own source in front of the DAC.
set pins(axi_ad9361) $pins_of(axi_ad9361)
array set net_of {axi_ad9361/dac_data_i0 stock_i_net axi_ad9361/dac_data_q0 stock_q_net}
array set net_of {axi_ad9361/adc_data_i0 received_i_net axi_ad9361/adc_data_q0 received_q_net}

proc create_project {force name folder option part} {
    set ::project $folder/$name
    puts "part $part"
}
proc add_files {args} {
    foreach file [lindex $args end] {
        if {![file exists $file]} { error "no file $file" }
        lappend ::files $file
    }
}
proc get_files {name} {
    set found [lsearch -inline -glob $::files *$name]
    if {$found eq ""} { error "$name is not in the project" }
    return $found
}
proc create_bd_design {name} { lappend ::files $name.bd }
proc get_ipdefs {option pattern} { return [string map {* 1.0} $pattern] }
proc create_bd_cell {option type how what cell} {
    if {$type eq "ip"} {
        set ip [lindex [split $what :] 2]
        set ::pins($cell) $::pins_of($ip)
        if {[info exists ::buses_of($ip)]} { set ::buses($cell) $::buses_of($ip) }
    } else {
        lassign [read_module [get_files $what.v] $what] ::pins($cell) ::buses($cell)
    }
    foreach table {::pins ::buses} {
        if {[info exists ${table}($cell)]} { foreach pin [set ${table}($cell)] { puts "has $cell/$pin" } }
    }
    return $cell
}
proc set_property {option settings target} {
    if {$option eq "-dict"} { dict for {key value} $settings { puts "sets $target $key [set ::setting($key) $value]" } }
    if {$option ne "-dict"} return
    if {[dict exists $settings CONFIG.c_include_mm2s] && [dict get $settings CONFIG.c_include_mm2s]} {
        foreach {table pin} {::pins m_axi_mm2s_aclk ::buses M_AXI_MM2S ::buses M_AXIS_MM2S} {
            lappend ${table}($target) $pin
            puts "has $target/$pin"
        }
    }
    if {[dict exists $settings CONFIG.NUM_MI]} {
        for {set n 1} {$n < [dict get $settings CONFIG.NUM_SI]} {incr n} {
            lappend ::buses($target) S0${n}_AXI
            puts "has $target/S0${n}_AXI"
        }
        for {set n 0} {$n < [dict get $settings CONFIG.NUM_MI]} {incr n} {
            lappend ::buses($target) M0${n}_AXI
            puts "has $target/M0${n}_AXI"
        }
    }
}
proc existing {table path} {
    lassign [split $path /] cell pin
    if {![info exists ${table}($cell)] || $pin ni [set ${table}($cell)]} { error "no pin $path" }
    return $path
}
proc get_bd_cells {cell} { if {[info exists ::pins($cell)]} { return $cell } else { error "no cell $cell" } }
proc get_bd_pins {path} { existing ::pins $path }
proc get_bd_intf_pins {path} { existing ::buses $path }
proc get_bd_nets {quiet option pin} { if {[info exists ::net_of($pin)]} { return $::net_of($pin) } }
proc disconnect_bd_net {net pin} { unset ::net_of($pin) }
proc connect_bd_net {args} {
    if {[info exists ::net_of([lindex $args end])]} { error "[lindex $args end] has two drivers" }
    puts "joins [lrange $args end-1 end]"
}
proc connect_bd_intf_net {initiator target} { puts "joins $initiator $target" }
proc make_bd_intf_pins_external {pin} { puts "joins $pin outside" }
proc make_wrapper {option design top} {
    close [open system_wrapper.v w]
    return system_wrapper.v
}
proc launch_runs {args} {
    foreach file {gen/sources_1/bd/system/hw_handoff/system.hwh runs/impl_1/system_wrapper.bit} {
        file mkdir [file dirname $::project.$file]
        close [open $::project.$file w]
    }
}
# A ZynqMP's clock comes from its RPLL unless it is told otherwise, and that cannot make 100 MHz.
proc fabric_hz {pin} {
    if {$pin eq "ps/FCLK_CLK0"} { return [expr {$::setting(CONFIG.PCW_FPGA0_PERIPHERAL_FREQMHZ) * 1000000}] }
    set source [array get ::setting CONFIG.PSU__CRL_APB__PL0_REF_CTRL__SRCSEL]
    return [expr {"IOPLL" in $source ? $::setting(CONFIG.PSU__CRL_APB__PL0_REF_CTRL__FREQMHZ) * 999990 : 96968727}]
}
proc get_property {name object} {
    switch $name {
        PROGRESS { return 100% }
        CONFIG.FREQ_HZ { return [fabric_hz $object] }
        STATS.WNS - STATS.WHS { return $::slack_ns }
        default { error "no property $name" }
    }
}
foreach command {
    update_compile_order assign_bd_address validate_bd_design save_bd_design current_fileset wait_on_run get_runs
} { proc $command {args} {} }

source [lindex $argv end]
