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
