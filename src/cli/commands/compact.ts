import type { CompactionOptions } from '../../../gates/atpg/atpg.ts';
import { countText, plural } from '../../../support/text.ts';
import { compactTests } from '../../test-generation.ts';
import { type CommandDefinition, wrote } from '../command.ts';
import { NETLIST_OPERAND, netlistOf } from '../netlist-options.ts';
import {
  compactionOption,
  givenPatternsOption,
  type PatternFlags,
  patternOptions,
  patternPaths,
  patternWriter,
} from '../pattern-options.ts';
import { table } from '../terminal.ts';

const command: CommandDefinition<
  PatternFlags & Pick<CompactionOptions, 'effort'> & { readonly patterns: string }
> = {
  summary: 'turn patterns into fewer that detect the same stuck-at faults',
  operands: [NETLIST_OPERAND],
  options: patternOptions([givenPatternsOption(), compactionOption()]),
  example: 'kensa compact out/branchy.bench --scan --patterns scan.pat -o fewer.pat --effort high',

  async run([path], flags, session) {
    const { files, terminal } = session;
    const netlist = await netlistOf(path, flags, session);
    const given = files.read(flags.patterns);
    files.checkWritable(patternPaths(flags));
    const filesOf = patternWriter(netlist, flags);
    const { report, patterns } = await compactTests(netlist, given, {
      ...flags,
      progress: terminal.progress,
    });
    files.write(filesOf(patterns));
    const { before } = report;
    const rows = [
      ['', 'before', 'after'],
      ['tests', before.patterns, report.patterns],
      [`faults detected, of ${countText(report.faults)}`, before.detected, report.detected],
    ];
    return {
      json: report,
      heading: `${report.name}: ${plural(report.patterns, 'test')}`,
      lines: [...table(rows), ...wrote(patternPaths(flags))],
    };
  },
};

export default command;
