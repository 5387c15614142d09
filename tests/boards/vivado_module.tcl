# How Vivado reads a module's ports: by their labels (UG994), whatever they are named.

# The signals that a bus must have, and whether its initiator drives them (AMBA AXI and AXI-Stream specifications).
array set needed {
    aximm {
        AWADDR 1 AWVALID 1 AWREADY 0 WDATA 1 WVALID 1 WREADY 0 BRESP 0 BVALID 0 BREADY 1
        ARADDR 1 ARVALID 1 ARREADY 0 RDATA 0 RRESP 0 RVALID 0 RREADY 1
    }
    axis {TDATA 1 TVALID 1 TREADY 0}
}
array set signal_of {clock CLK reset RST interrupt INTERRUPT}

# Gives the single pins and the buses. It fails on a label that is not its port's, and on a bus that cannot work.
proc read_module {file module} {
    set source [read [set channel [open $file]]]
    close $channel
    set start [string first "module ${module}(" $source]
    if {$start < 0} { error "no module $module" }
    set pins {}
    set buses {}
    set clocks {}
    set info [set parameters ""]
    foreach line [split [string range $source $start [string first endmodule $source $start]] \n] {
        if {[regexp {X_INTERFACE_INFO = "(.*)"} $line -> info]} continue
        if {[regexp {X_INTERFACE_PARAMETER = "(.*)"} $line -> parameters]} continue
        if {[regexp {^ *\(\*} $line]} continue
        if {[regexp {^ *(input|output) (?:\S+ )?(\w+);} $line -> direction port]} {
            lassign $info interface name signal
            lassign [split $interface :] - library kind
            if {$library eq "interface"} {
                if {$port ne [string tolower ${name}_$signal]} { error "$port is labelled $name $signal" }
                dict set buses $name kind $kind
                dict set buses $name is_output $signal [expr {$direction eq "output"}]
            } else {
                if {$info ne "" && "$name $signal" ne "$port $::signal_of($kind)"} { error "$port is labelled $info" }
                lappend pins $port
            }
            if {[regexp {ASSOCIATED_BUSIF ([\w:]+)} $parameters -> timed]} {
                foreach bus [split $timed :] { dict lappend clocks $bus $port }
            }
        } elseif {$info ne ""} {
            error "the label $info is on no port"
        }
        set info [set parameters ""]
    }
    dict for {name bus} $buses {
        set is_initiator ""
        dict for {signal from_initiator} $::needed([dict get $bus kind]) {
            if {![dict exists $bus is_output $signal]} { error "$name has no $signal" }
            set says [expr {[dict get $bus is_output $signal] == $from_initiator}]
            if {$is_initiator ni [list "" $says]} { error "$signal of $name goes the wrong way" }
            set is_initiator $says
        }
        if {![dict exists $clocks $name] || [llength [dict get $clocks $name]] != 1} { error "$name needs one clock" }
    }
    foreach name [dict keys $clocks] {
        if {![dict exists $buses $name]} { error "a clock times $name, which is no bus" }
    }
    return [list $pins [dict keys $buses]]
}
