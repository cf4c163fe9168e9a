// The standard headers, as far as integer kernels use them, for LP64 with a signed char.

const INTEGERS = [
  { bits: 8, type: 'char', signedSuffix: '', unsignedSuffix: '' },
  { bits: 16, type: 'short', signedSuffix: '', unsignedSuffix: '' },
  { bits: 32, type: 'int', signedSuffix: '', unsignedSuffix: 'U' },
  { bits: 64, type: 'long', signedSuffix: 'L', unsignedSuffix: 'UL' },
];

function limits(signedName: string, unsignedName: string, bits: number): string {
  const { signedSuffix, unsignedSuffix } = INTEGERS.find((integer) => integer.bits === bits)!;
  const greatest = (1n << BigInt(bits - 1)) - 1n;
  return `
    #define ${signedName}_MAX ${greatest}${signedSuffix}
    #define ${signedName}_MIN (-${greatest}${signedSuffix} - 1)
    #define ${unsignedName}_MAX ${2n * greatest + 1n}${unsignedSuffix}`;
}

function integerType(name: string, bits: number): string {
  const { type } = INTEGERS.find((integer) => integer.bits === bits)!;
  const upper = name.toUpperCase();
  return `typedef signed ${type} ${name}_t; typedef unsigned ${type} u${name}_t; ${limits(upper, `U${upper}`, bits)}`;
}

const STDINT = [
  ...INTEGERS.flatMap(({ bits, signedSuffix, unsignedSuffix }) => [
    integerType(`int${bits}`, bits),
    integerType(`int_least${bits}`, bits),
    integerType(`int_fast${bits}`, bits === 8 ? 8 : 64),
    `#define INT${bits}_C(value) value${signedSuffix && ` ## ${signedSuffix}`}`,
    `#define UINT${bits}_C(value) value${unsignedSuffix && ` ## ${unsignedSuffix}`}`,
  ]),
  integerType('intmax', 64),
  integerType('intptr', 64),
  '#define INTMAX_C(value) value ## L',
  '#define UINTMAX_C(value) value ## UL',
  '#define SIZE_MAX UINT64_MAX',
].join('\n');

const LIMITS = [
  '#define CHAR_BIT 8\n#define CHAR_MIN SCHAR_MIN\n#define CHAR_MAX SCHAR_MAX',
  limits('SCHAR', 'UCHAR', 8),
  limits('SHRT', 'USHRT', 16),
  limits('INT', 'UINT', 32),
  limits('LONG', 'ULONG', 64),
  limits('LLONG', 'ULLONG', 64),
].join('\n');

const STDLIB = `#include <stddef.h>
int abs(int value) { return value < 0 ? -value : value; }
long labs(long value) { return value < 0 ? -value : value; }
long llabs(long value) { return value < 0 ? -value : value; }`;

/** Any other standard header is read as empty. */
export const HEADERS = new Map([
  ['stdint.h', STDINT],
  ['inttypes.h', '#include <stdint.h>'],
  ['limits.h', LIMITS],
  ['stdbool.h', '#define bool _Bool\n#define true 1\n#define false 0'],
  ['stddef.h', 'typedef unsigned long size_t; typedef long ptrdiff_t;'],
  ['stdio.h', '#include <stddef.h>'],
  ['string.h', '#include <stddef.h>'],
  ['stdlib.h', STDLIB],
  ['assert.h', '#define assert(condition) ((void)0)\n#define static_assert(...)'],
]);

export const PREDEFINED = `
#define __STDC__ 1
#define __STDC_VERSION__ 201112L
#define __KENSA__ 1
#define __attribute__(list)
#define _Static_assert(...)`;

/** The header that declares a name, for the message when it was not included. */
export function headerDeclaring(name: string): string | undefined {
  const declares = new RegExp(`(#define|typedef [a-z ]+) ${name}\\b`);
  return [...HEADERS].find(([, text]) => declares.test(text))?.[0];
}
