export { differencesUnderIcarus } from './behavioural/differences.ts';
export { randomModule } from './behavioural/hierarchy.ts';
export { withRandomTest } from './behavioural/random-test.ts';
