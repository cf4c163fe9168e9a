// Published figures that the benchmark and the tests compare with.

const LATENCY_ROWS: [graph: string, mul: number, alu: number, cycles: number][] = [
  ['hal', 2, 1, 8],
  ['arf', 3, 1, 16],
  ['ewf', 1, 2, 21],
  ['fir1', 2, 3, 16],
  ['fir2', 2, 3, 14],
  ['cosine1', 4, 5, 14],
  ['cosine2', 5, 8, 12],
  ['horner_bezier', 2, 1, 12],
  ['motion_vectors', 3, 4, 12],
  ['h2v2_smooth_downsample', 1, 3, 22],
  ['feedback_points', 3, 3, 13],
  ['collapse_pyr', 3, 5, 11],
  ['write_bmp_header', 1, 9, 12],
  ['interpolate_aux', 9, 8, 11],
  ['matmul', 9, 8, 12],
  ['idctcol', 5, 6, 19],
  ['jpeg_idct_ifast', 10, 9, 18],
  ['jpeg_fdct_islow', 5, 7, 20],
  ['smooth_color_z_triangle', 8, 9, 20],
];

/** The ExPRESS graphs with two-cycle multipliers, from the CPLEX solutions of Shen, Chen and Xiao (2019). */
export const LEAST_LATENCIES = LATENCY_ROWS.map(([graph, mul, alu, cycles]) => ({ graph, mul, alu, cycles }));

const DETECTED_ROWS: [file: string, faults: number, fromX: number, fromZero?: number][] = [
  ['iscas85/c432.bench', 524, 513],
  ['iscas85/c499.bench', 758, 739],
  ['iscas85/c880.bench', 942, 892],
  ['iscas85/c1355.bench', 1574, 1465],
  ['iscas85/c1908.bench', 1879, 1593],
  ['iscas85/c2670.bench', 2747, 2253],
  ['iscas85/c3540.bench', 3428, 3053],
  ['iscas85/c5315.bench', 5350, 5212],
  ['iscas85/c6288.bench', 7744, 7710],
  ['iscas85/c7552.bench', 7550, 6821],
  ['iscas89/s298.bench', 308, 209, 218],
  ['verilog/s298.v', 308, 209, 218],
  ['iscas89/s1423.bench', 1515, 518, 531],
  ['iscas89/s5378.bench', 4603, 2863, 2951],
  ['verilog/s5378.v', 4603, 2863, 2951],
  ['iscas89/s9234.bench', 6927, 18, 405],
  ['iscas89/s13207.bench', 9815, 602, 1988],
  ['iscas89/s15850.bench', 11725, 85, 600],
  ['iscas89/s35932.bench', 39094, 29006, 29016],
  ['iscas89/s38417.bench', 31180, 1102, 4415],
  ['iscas89/s38584.bench', 36303, 6270, 15946],
  ['itc99/b14.bench', 22802, 0, 14458],
  ['itc99/b15.bench', 21988, 0, 2849],
];

/** The collapsed stuck-at faults that HOPE 2.0 detects with the patterns in the benchmarks' `vectors` folder. */
export const DETECTED_COUNTS = DETECTED_ROWS.map(([file, faults, fromX, fromZero = fromX]) => ({
  file,
  faults,
  fromX,
  fromZero,
}));

/** The tests and their share of X bits in Miyase et al., "On the Extraction of a Minimum Cube to Justify Signal Line Values". */
export const RELAXED_SETS: Readonly<Record<string, { tests: number; xRatio: number }>> = {
  c432: { tests: 28, xRatio: 49.5 },
  c499: { tests: 52, xRatio: 0.6 },
  c880: { tests: 21, xRatio: 34.4 },
  c1355: { tests: 84, xRatio: 0 },
  c1908: { tests: 106, xRatio: 20.8 },
  c2670: { tests: 45, xRatio: 71.3 },
  c3540: { tests: 93, xRatio: 54.2 },
  c5315: { tests: 46, xRatio: 61.5 },
  c6288: { tests: 14, xRatio: 0 },
  c7552: { tests: 75, xRatio: 54.8 },
  s5378: { tests: 100, xRatio: 73.7 },
  s9234: { tests: 111, xRatio: 69.5 },
  s13207: { tests: 235, xRatio: 92.4 },
  s15850: { tests: 97, xRatio: 77.4 },
  s35932: { tests: 12, xRatio: 36.2 },
  s38417: { tests: 87, xRatio: 76.9 },
  s38584: { tests: 114, xRatio: 81.3 },
};

/** From Yamazaki et al., "Analysis of detect faults and care bit distribution on a minimum test set". */
export const MINIMUM_TESTS: Readonly<Record<string, number>> = {
  mc: 7,
  bbtas: 10,
  dk27: 10,
  train4: 10,
  shiftreg: 11,
  lion9: 14,
};

/** The faults that the best method of Park and Kim aborts. */
export const TRANSITION_ABORTS: Record<string, number | undefined> = {
  ...{ c432: 10, c499: 0, c880: 0, c1355: 0, c1908: 11, c2670: 130, c3540: 163, c5315: 5 },
  ...{ c6288: undefined, c7552: 176, s5378: undefined, s9234: undefined, s38417: undefined },
};

/** Wakasugi et al.: the points of sensitisation coverage gained, and the percentage of SDQL cut. */
export const SMALL_DELAY_GAINS = {
  s13207: [17.9, 19.0],
  s15850: [17.4, 21.1],
  s38417: [12.2, 17.0],
  s38584: [14.6, 18.3],
};

/** Kim et al.: the path faults, and the flip-flops enhanced for robust and for non-robust tests. */
export const PARTIAL_SCAN = {
  ...{ s208: [290, 8, 8], s298: [462, 14, 6], s344: [710, 15, 3], s382: [800, 15, 12], s400: [896, 15, 12] },
  ...{ s420: [738, 16, 16], s444: [1070, 15, 13], s510: [738, 6, 4], s526: [820, 21, 13], s820: [984, 5, 3] },
  ...{ s832: [1012, 5, 3], s953: [2312, 6, 5], s1196: [6196, 14, 7], s1238: [7118, 14, 7] },
  ...{ s1488: [1924, 6, 3], s1494: [1932, 6, 3], s5378: [10000, 74, 64], s9234: [10000, 176, 22] },
};

/** Bae, Kim and Chon: the IDDQ tests, and the bridges that they leave. */
export const IDDQ_TESTS = {
  ...{ c432: [14, 0], c499: [32, 0], c880: [16, 0], c1355: [64, 0], c1908: [44, 0] },
  ...{ c2670: [24, 0], c3540: [51, 2], c5315: [28, 3], c6288: [23, 0], c7552: [37, 104] },
};

/** Zhan et al.: the bits of their seeds, which leave out the distances. */
export const FOLDED_BITS = {
  s5378: 1070,
  s9234: 8645,
  s13207: 16800,
  s15850: 10998,
  s38417: 63232,
  s38584: 21960,
};
