import type { ReadOptions } from '../gates/formats/hierarchy.ts';
import type { Netlist } from '../gates/netlist/netlist.ts';
import type { Design } from '../rtl/design/design.ts';
import { fail, positionAt, type Source } from '../support/diagnostics.ts';
import { checkChoice } from '../support/names.ts';
import { makeSource } from '../support/text.ts';
import { extensionOf, isDesignFile, loadDesign, type SynthesisOptions } from './inputs.ts';

// Each reader and writer is imported when a file needs it, so that a small job starts at once.

export const NETLIST_FORMATS = ['bench', 'blif', 'verilog'] as const;
export type NetlistFormat = (typeof NETLIST_FORMATS)[number];

/** The options of synthesis apply if the file is a design. `top` also names the top module of a netlist. */
export interface NetlistOptions extends SynthesisOptions {
  /** Liberty files that define the cells. A later one goes before an earlier one. */
  readonly liberty?: readonly Source[];
  /** Whether a design's controller is left out. Its control signals are then inputs, and its conditions outputs. */
  readonly datapathOnly?: boolean;
}

export interface LoadedCircuit {
  readonly netlist: Netlist;
  /** If the netlist is a whole design, lowered. */
  readonly design?: Design;
}

const FORMATS = new Map<string, NetlistFormat | 'json'>(
  Object.entries({
    bench: 'bench',
    isc: 'bench',
    blif: 'blif',
    eblif: 'blif',
    v: 'verilog',
    sv: 'verilog',
    vg: 'verilog',
    vh: 'verilog',
    json: 'json',
  } as const),
);

export function formatOf(file: string): NetlistFormat | 'json' | undefined {
  return FORMATS.get(extensionOf(file));
}

function guessedFormat({ text, file }: Source): NetlistFormat | 'json' {
  if (/^\s*\{/.test(text)) return 'json';
  if (/^[ \t]*INPUT[ \t]*\(/im.test(text)) return 'bench';
  if (/^[ \t]*\.(model|inputs)\b/m.test(text)) return 'blif';
  if (/^[ \t]*module\b/m.test(text)) return 'verilog';
  return fail(
    `cannot tell the format of ${file}`,
    'Give a .bench, .blif, .v or Yosys .json netlist, or a .c or .yaml design.',
  );
}

/** Reads a netlist in any format, or lowers a design. The file's name says which; failing that, its text. */
export async function loadNetlist(source: Source, options: NetlistOptions = {}): Promise<Netlist> {
  return (await loadCircuit(source, options)).netlist;
}

export async function loadCircuit({ text, file }: Source, options: NetlistOptions): Promise<LoadedCircuit> {
  const source = makeSource(text, file);
  if (!isDesignFile(file)) {
    if (options.datapathOnly) {
      fail(`${file} is not a design, so its datapath is not known`, 'Leave out --datapath-only.');
    }
    return { netlist: await readNetlist(source, options) };
  }
  const { lowerDatapath, lowerDesign } = await import('../rtl/lower/lower.ts');
  const design = await loadDesign(source, options);
  return options.datapathOnly ? { netlist: lowerDatapath(design) } : { netlist: lowerDesign(design), design };
}

async function readNetlist(source: Source, options: NetlistOptions): Promise<Netlist> {
  const format = formatOf(source.file) ?? guessedFormat(source);
  if (format === 'bench') {
    return (await import('../gates/formats/read-bench.ts')).readBench(source, options.warn);
  }
  const reading: ReadOptions = { ...options, library: await libraryOf(options.liberty) };
  if (format === 'blif') return (await import('../gates/formats/read-blif.ts')).readBlif(source, reading);
  const read =
    format === 'json'
      ? (await import('../gates/formats/read-yosys-json.ts')).readYosysJson
      : (await import('../gates/formats/read-verilog.ts')).readVerilog;
  try {
    return read(source, reading);
  } catch (error) {
    if (!(error instanceof (await import('../gates/formats/hierarchy.ts')).NeedsSynthesis)) throw error;
    options.warn?.({
      message: `${error.message} is not structural, so Yosys synthesises the file first`,
      at: positionAt(source, error.offset),
    });
    return (await import('../gates/formats/synthesize.ts')).synthesizeWithYosys(source, {
      ...reading,
      format,
    });
  }
}

async function libraryOf(files: readonly Source[] = []): Promise<ReadOptions['library']> {
  if (files.length === 0) return undefined;
  const { readLiberty } = await import('../gates/formats/read-liberty.ts');
  return new Map(files.flatMap(({ text, file }) => [...readLiberty(makeSource(text, file))]));
}

/** The netlist with a mux before each flip-flop, and the flip-flops of each chain from `scan_in` to `scan_out`. */
export async function insertScan(
  original: Netlist,
  options: { readonly chains?: number } = {},
): Promise<{ netlist: Netlist; chains: string[][] }> {
  const { name, flipFlops, netNames } = original;
  if (flipFlops.length === 0) {
    fail(`${name} has no flip-flops to stitch`, 'kensa convert writes it as it is.');
  }
  const { netlist, chains } = (await import('../gates/scan/stitch.ts')).stitchScan(original, options.chains);
  return { netlist, chains: chains.map((chain) => chain.map((place) => netNames[flipFlops[place]])) };
}

/** The text of a flat netlist. */
export async function writeNetlist(netlist: Netlist, format: NetlistFormat): Promise<string> {
  checkChoice('format', format, NETLIST_FORMATS);
  if (format === 'bench') return (await import('../gates/formats/write-bench.ts')).writeBench(netlist);
  if (format === 'blif') return (await import('../gates/formats/write-blif.ts')).writeBlif(netlist);
  return (await import('../gates/formats/write-verilog.ts')).writeNetlistVerilog(netlist);
}
