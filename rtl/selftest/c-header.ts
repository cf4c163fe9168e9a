import { signatureIn } from './controller.ts';
import { REGISTERS, timeoutOf } from './register-block.ts';
import type { SelfTest } from './self-test.ts';

/** The register block for firmware: its layout, its bits, and a function that runs the test. */
export function writeHeader({ design, controller, signature, plan }: SelfTest): string {
  const { cycles, domains } = controller;
  const name = `${design.name}_selftest`;
  const prefix = name.toUpperCase();
  const masks = REGISTERS.flatMap((register) =>
    register.bits.map((bit, place) => `#define ${prefix}_${bit} 0x${(1 << place).toString(16)}u`),
  );
  const members = REGISTERS.map(
    ({ name: register, note }, index) =>
      `  volatile ${index > 0 ? 'const ' : ''}uint32_t ${register.toLowerCase()}; /* ${note} */`,
  );
  return `/* The APB registers of ${name}, written by Kensa. */
#ifndef ${prefix}_H
#define ${prefix}_H

#include <stdbool.h>
#include <stdint.h>

typedef struct {
${members.join('\n')}
} ${name}_regs;

${masks.join('\n')}

#define ${prefix}_SIGNATURE 0x${signatureIn(0, signature, plan).toString(16)}u
#define ${prefix}_CYCLES ${cycles}u
#define ${prefix}_TIMEOUT_CYCLES ${timeoutOf(cycles, domains.length > 1)}u

/* Runs the test once, and returns the status. The design is then as after reset. */
static inline uint32_t ${name}_run(${name}_regs *regs, bool force_fail) {
  regs->control = ${prefix}_START | (force_fail ? ${prefix}_FORCE_FAIL : 0u);
  for (uint32_t polls = 0; polls < 2u * ${prefix}_TIMEOUT_CYCLES && (regs->status & ${prefix}_BUSY); polls++) {
  }
  uint32_t status = regs->status;
  regs->control = 0u;
  return status;
}

/* Whether the chip is good: the checker fails when it is made to, and passes otherwise. */
static inline bool ${name}_check(${name}_regs *regs) {
  return ${name}_run(regs, true) == ${prefix}_DONE &&
         ${name}_run(regs, false) == (${prefix}_DONE | ${prefix}_PASS) &&
         regs->signature == ${prefix}_SIGNATURE;
}

#endif
`;
}
