import { isCombinational } from '../design/elements.ts';
import type { SelfTest } from './self-test.ts';

const DEFAULT_PERIOD = 10;

/** Timing constraints for `NAME_selftest`. */
export function writeSdc({ design, reset, core }: SelfTest): string {
  const slow = design.elements.filter(isCombinational).filter(({ cycles }) => cycles);
  const multicycle = slow.flatMap(({ name, cycles }) => [
    '',
    `# ${name} has ${cycles} cycles to settle, in use and during the test.`,
    `set through [kensa_nets ${name}]`,
    `set_multicycle_path -setup ${cycles} -through $through`,
    `set_multicycle_path -hold ${cycles! - 1} -through $through`,
  ]);
  return [
    `# Timing constraints for ${design.name}_selftest, written by Kensa. Set the variables before reading this file.`,
    `if {![info exists clock_period]} { set clock_period ${DEFAULT_PERIOD} }`,
    '# The test runs at speed on the same clock, so by default every path is timed. With test_mode 0 or 1, only those',
    '# of normal use or of the test are.',
    'if {![info exists test_mode]} { set test_mode both }',
    '',
    `create_clock -name clk -period $clock_period [get_ports ${tclWord(core.subject.boundary.clock.name)}]`,
    'set_input_delay -clock clk 0 [get_ports test]',
    `set_input_delay -clock clk 0 [get_ports ${tclWord(reset.name)}]`,
    'if {$test_mode ne "both"} { set_case_analysis $test_mode [get_ports test] }',
    ...(slow.length > 0 ? netFinder(core.instance) : []),
    ...multicycle,
    '',
  ].join('\n');
}

function netFinder(instance: string): string[] {
  return [
    '',
    '# The bits of a kept wire of the circuit under test, whether or not its hierarchy was flattened.',
    'proc kensa_nets {name} {',
    `  set nets [get_nets -quiet [list ${instance}/$name ${instance}/$name\\[*\\] ${instance}.$name ${instance}.$name\\[*\\]]]`,
    '  if {$nets eq ""} { error "the netlist has lost the wire $name, which a multicycle path runs through" }',
    '  return $nets',
    '}',
  ];
}

function tclWord(name: string): string {
  return name.replace(/\W/g, '\\$&');
}
