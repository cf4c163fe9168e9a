import { basename } from 'node:path';
import type { Source } from '../support/diagnostics.ts';

const NOT_COPIED = /Kensa: what stands at line (\d+) of (.*) is not copied\./g;
const UNIT = /^\s*(?:\(\*.*\*\)\s*)?(module|package|interface)\b/;

/**
 * Counts the lines of the sources, and those that stand in the written text letter for letter. Each written line counts
 * once. Blank lines are left out, and so are the packages and the unused modules, which the text does not copy.
 */
export function unchangedLines(
  sources: readonly Source[],
  written: string,
): { lines: number; unchanged: number } {
  const left = new Map<string, number>();
  for (const line of linesOf(written)) left.set(line, (left.get(line) ?? 0) + 1);
  const lines = sources.flatMap((source) => copiedLines(source, written)).filter((line) => line.trim());
  const unchanged = lines.filter((line) => {
    const count = left.get(line) ?? 0;
    left.set(line, count - 1);
    return count > 0;
  });
  return { lines: lines.length, unchanged: unchanged.length };
}

function linesOf(text: string): string[] {
  return text.split(/\r?\n/);
}

function copiedLines({ file, text }: Source, written: string): string[] {
  const lines = linesOf(text);
  for (const [, line, name] of written.matchAll(NOT_COPIED)) {
    const first = Number(line) - 1;
    const [, kind] = (name === basename(file) && UNIT.exec(lines[first] ?? '')) || [];
    if (!kind) continue;
    const end = new RegExp(`^\\s*end${kind}\\b`);
    lines.fill('', first, lines.findIndex((own, index) => index >= first && end.test(own)) + 1);
  }
  return lines;
}
