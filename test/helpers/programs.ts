import { range } from '../../support/collections.ts';
import { globalDeclarations } from './programs/declarations.ts';
import { DIGEST_MACROS } from './programs/digest.ts';
import { helperFunction, topFunction } from './programs/functions.ts';
import { Generator } from './programs/generator.ts';
import { defineRecord, randomStruct, randomUnion } from './programs/types.ts';

const PRELUDE = `#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>
#define LIMIT (3 * 4 + 1)
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define JOIN(a, b) a##b
#if defined(LIMIT) && LIMIT > 12
typedef uint16_t word_t;
#else
typedef int8_t word_t;
#endif
enum colour { RED, GREEN = 5, BLUE };`;

/** Indents by the braces that end and begin lines. */
function indented(text) {
  let depth = 0;
  const lines = text.split('\n').filter(Boolean);
  const indent = (line) => {
    if (line.startsWith('}')) depth--;
    const margin = '  '.repeat(depth);
    if (line.endsWith('{')) depth++;
    return `${margin}${line}\n`;
  };
  return lines.map(indent).join('');
}

/**
 * A random C program whose top function is `name`. Every third seed has only scalars, small arrays and loops.
 *
 * Under gcc on x86-64 with `-fwrapv -fno-strict-aliasing`, any series of calls has one defined outcome, provided that
 * the pointer parameters point to distinct objects and bools hold 0 or 1. An array of unknown size needs 16 entries.
 */
export function randomProgram(seed) {
  const name = `program${seed}`;
  const gen = new Generator(seed);
  if (gen.has('structs')) {
    if (gen.chance(0.4)) randomUnion(gen);
    range(gen.between(1, 2)).forEach(() => randomStruct(gen));
  }
  const globals = globalDeclarations(gen);
  const helpers = range(gen.below(3)).map(() => helperFunction(gen));
  const top = topFunction(gen, name);
  const sections = [PRELUDE, DIGEST_MACROS, ...gen.records.map(defineRecord), ...globals, ...helpers, top];
  return { name, text: indented(sections.join('\n')) };
}
