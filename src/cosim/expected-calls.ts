import type { CellPorts } from '../../hls/frontend/ports.ts';
import type { SourceFile } from '../../hls/frontend/program.ts';
import { type FrontEndOptions, translateFiles } from '../../hls/frontend/translate.ts';
import type { PortCall, PortWords } from '../../rtl/verilog/call-testbench.ts';
import { range } from '../../support/collections.ts';
import { type Diagnostic, fail, type Warn } from '../../support/diagnostics.ts';
import { Random } from '../../support/random.ts';
import { careMasks, type CObject, type Image, imageOf, objectsOf, portWords, readBits } from './objects.ts';
import { type CompilerOptions, type RecordedCall, Reference } from './reference.ts';
import { drawCalls, LAST_LIMIT, Rehearsal } from './stimulus.ts';

export const DEFAULT_CALLS = 200;
/** Unless a number of calls is asked for, they end after about this many basic blocks. */
const BLOCK_BUDGET = 150_000;

export interface ExpectationOptions extends FrontEndOptions, CompilerOptions {
  /** Default 200, or fewer where calls are long. */
  readonly calls?: number;
  /** Default 1. */
  readonly seed?: number;
}

/** What the compiled C does. Each port has its words: those of a RAM, less the zeros at its end, or else one. */
export interface Expectation {
  readonly calls: readonly PortCall[];
  /** By output and by RAM that is written: the bits of each word that are not padding. */
  readonly masks: ReadonlyMap<string, readonly bigint[]>;
  /** Random calls that were left out, as C does not define their result. */
  readonly redrawn: number;
}

/** Compiles a function with the user's compiler, and calls it. */
export function expectedCalls(files: readonly SourceFile[], options: ExpectationOptions): Expectation {
  const { calls = DEFAULT_CALLS, seed = 1, warn } = options;
  const translation = translateFiles(files, { ...options, warn: undefined }, true);
  const objects = objectsOf(translation);
  const rehearsal = new Rehearsal(translation, objects);
  const budget = options.calls === undefined ? BLOCK_BUDGET : Infinity;
  const reference = new Reference(objects, options);
  if (options.main && !translation.program.units.some(({ functions }) => functions.has('main'))) {
    fail('there is no main to take the calls from', 'Add the file that has it, or leave out --main.');
  }
  try {
    reference.build(translation);
    const { images, redrawn } = options.main
      ? { images: usableCalls(reference.record(calls), rehearsal, objects, { budget, warn }), redrawn: 0 }
      : drawCalls(rehearsal, objects, { calls, budget, random: new Random(seed), warn });
    if (images.length === 0) {
      fail(`main never calls '${translation.cdfg.name}'`, 'Check --top, or leave out --main.');
    }
    const after = reference.replay(images);
    const masks = new Map(
      objects.flatMap((object) =>
        object.cells.flatMap((cell) => {
          const name = outputName(cell);
          return name === undefined ? [] : [[name, careMasks(object, cell)] as const];
        }),
      ),
    );
    return {
      masks,
      redrawn,
      calls: images.map((before, call) => ({
        inputs: wordsOf(objects, before, inputName),
        outputs: wordsOf(objects, after[call], outputName),
      })),
    };
  } finally {
    reference.dispose();
  }
}

function inputName({ input, ram }: CellPorts): string | undefined {
  return input ?? ram?.name;
}

function outputName({ output, ram }: CellPorts): string | undefined {
  return output ?? (ram?.isWritten ? ram.name : undefined);
}

function wordsOf(
  objects: readonly CObject[],
  image: Image,
  nameOf: (cell: CellPorts) => string | undefined,
): PortWords {
  const entries = objects.flatMap(({ cells }, object) =>
    cells.flatMap((cell) => {
      const name = nameOf(cell);
      const words = name === undefined ? [] : portWords(cell, image[object]);
      return name === undefined
        ? []
        : [[name, words.slice(0, 1 + Math.max(0, words.findLastIndex(Boolean)))] as const];
    }),
  );
  return new Map(entries);
}

/** The calls of `main`, with only what the ports carry. Each is replayed with objects of its own. */
function usableCalls(
  recorded: readonly RecordedCall[],
  rehearsal: Rehearsal,
  objects: readonly CObject[],
  { budget, warn }: { budget: number; warn?: Warn },
): Image[] {
  const images: Image[] = [];
  const said = new Set<string>();
  for (const { image: raw, addresses } of recorded) {
    if (rehearsal.blocksRun >= budget) break;
    const image = imageOf(
      objects,
      (_cell, object) =>
        ({ start, width }) =>
          readBits(raw[object], start, width),
    );
    const problem = rehearsal.run(image, LAST_LIMIT) ?? overlapIn(objects, addresses, rehearsal.extents());
    if (problem && !said.has(problem.message)) {
      warn?.({ ...problem, message: `call ${images.length + 1} has ${problem.message}` });
    }
    said.add(problem?.message ?? '');
    images.push(rehearsal.trimmed(image));
  }
  return images;
}

/** The design takes its ports as separate objects, which is wrong if one that it writes overlaps another. */
function overlapIn(
  objects: readonly CObject[],
  addresses: readonly bigint[],
  extents: readonly number[],
): Diagnostic | undefined {
  const shared = range(objects.length).filter(
    (index) => objects[index].role !== 'argument' && addresses[index] !== 0n,
  );
  const reaches = (a: number, b: number): boolean => addresses[b] < addresses[a] + BigInt(extents[a]);
  for (const written of shared.filter((index) => objects[index].cells.some(outputName))) {
    const other = shared.find(
      (index) => index !== written && reaches(written, index) && reaches(index, written),
    );
    if (other === undefined) continue;
    const [first, second] = [written, other].map((index) => objects[index].variable);
    const remedy = 'The design has a port for each, and it is compared with the C on separate copies.';
    return { message: `'${first.name}' and '${second.name}' in the same memory`, remedy, at: first.at };
  }
  return undefined;
}
