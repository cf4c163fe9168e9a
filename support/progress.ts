/** Called now and then by long work, with what is being done and the share of it that is done, 0 to 1. */
export type Progress = (stage: string, share: number) => void;
