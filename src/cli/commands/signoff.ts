import { Option } from 'commander';
import { writeCsv } from '../../../support/csv.ts';
import { percentText, plural } from '../../../support/text.ts';
import { coverageText, testLogicRow } from '../../flow/texts.ts';
import { signoff, type SignoffOptions } from '../../flow/signoff.ts';
import {
  type CommandDefinition,
  hooksOf,
  listOption,
  numberOption,
  spreadOptions,
  wrote,
} from '../command.ts';
import { type NetlistFlags, netlistOf, netlistOptions } from '../netlist-options.ts';
import { table } from '../terminal.ts';

const COLUMNS = ['line', 'kind', 'model', 'scope', 'result'] as const;

const command: CommandDefinition<NetlistFlags & SignoffOptions & { readonly output?: string }> = {
  summary: 'grade your final netlist of a self-testing module at its verdict',
  operands: [['<netlist>', 'a netlist of NAME_selftest']],
  options: [
    new Option('-o, --output <file>', "write each fault's result, as CSV"),
    new Option('--reset <port>', 'the reset (default: the input that clears test_done)'),
    new Option('--active-low-reset', 'it resets when low (default: found)'),
    listOption('--tie-low <port>', 'an input that stays low, such as a scan enable'),
    numberOption(
      '--sample <n>',
      'simulate at most so many faults of each list, drawn at random (default: all)',
      100,
      2e9,
    ),
    ...spreadOptions(),
    ...netlistOptions().filter((option) => option.long !== '--datapath-only'),
  ],
  example:
    'kensa flow examples/gcd.c -o out\nkensa signoff out/gcd_selftest.v --top gcd_selftest -o faults.csv',

  async run(paths, flags, session) {
    const netlist = await netlistOf(paths, flags, session);
    session.files.checkWritable([flags.output]);
    const { report, faults } = await signoff(netlist, { ...flags, ...hooksOf(session) });
    const { stuckAt, transition, testLogic } = report.mission;
    session.files.write([
      [
        flags.output,
        () =>
          writeCsv(
            COLUMNS,
            faults.map((fault) => COLUMNS.map((column) => fault[column])),
          ),
      ],
    ]);
    const rows = [
      ['stuck-at', coverageText(stuckAt)],
      ['transition', coverageText(transition)],
      testLogicRow(testLogic),
      ['netlist', plural(report.gates, 'gate')],
    ];
    return {
      json: report,
      heading: `${report.name}: ${percentText(stuckAt.coverage)} stuck-at mission coverage in ${plural(report.cycles, 'cycle')}`,
      lines: [...table(rows), ...wrote([flags.output])],
    };
  },
};

export default command;
