export { differencesUnderIcarus } from './behavioural/differences.ts';
export { randomModule } from './behavioural/hierarchy.ts';
