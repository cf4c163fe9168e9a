import { elaborate } from '../../gates/formats/elaborate.ts';
import { modulesIn } from '../../gates/formats/read-yosys-json.ts';
import { withBlackBoxesApart } from '../../gates/formats/verilog/for-yosys.ts';
import type { Source } from '../../support/diagnostics.ts';
import type { Yosys } from '../../support/yosys.ts';
import { completeRoms } from './arrays.ts';
import { Elaboration, type ElaborationOptions } from './elaboration.ts';
import { jsonName } from './netlist-edits.ts';
import { FLATTEN, wordLevelPasses } from './passes.ts';
import { MARK_STORED, readerOf } from './readers.ts';
import { readSources } from './sources.ts';

/**
 * Elaborates a module as release 0.2 did: with Yosys's own reader, in one run, and with no regard to marks or to
 * nested three-state choices. The plans of that release name the elements that this gives.
 */
export async function elaborateAsReleased(
  sources: readonly Source[],
  options: ElaborationOptions,
  yosys: Yosys,
): Promise<Elaboration> {
  const { source: whole, top, boxNames } = readSources(sources, options);
  const { source, boxes } = withBlackBoxesApart(whole, (name) => boxNames.includes(name));
  const passes = [MARK_STORED, ...FLATTEN, ...wordLevelPasses(options)];
  const json = await elaborate(source, { ...options, top, boxes, yosys, format: 'verilog' }, passes);
  const body = modulesIn(json)[jsonName(top)];
  completeRoms(body);
  return new Elaboration(top, body, whole, readerOf(yosys, 'read_verilog', /\.sv$/i.test(source.file)));
}
