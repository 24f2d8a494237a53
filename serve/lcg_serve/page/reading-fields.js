// The options for reading a file. Each has the name of the command line's flag.

import { number } from "./fields.js";

export const LEVELS = [
  { name: "noise", label: "Noise, dB", parse: number, excludes: "noise_dbm" },
  { name: "noise_dbm", label: "Noise, dBm", parse: number, excludes: "noise" },
  { name: "power_dbm", label: "Transmit power, dBm", parse: number },
];

export const SERVING = { name: "serving", label: "Serving source", choices: { "": "as the file says", strongest: "the strongest", diagonal: "source j for row j" } };

export const LAYOUT = [
  {
    name: "gains",
    label: "Numbers are",
    choices: {
      "": "as they look", dbm: "levels in dBm", unsigned: "dBm without the sign", db: "gains in dB", loss: "losses in dB",
      linear: "linear gains", amplitude: "amplitudes", positions: "positions",
    },
  },
  { name: "transpose", label: "Rows are", choices: { "": "as they look", false: "destinations", true: "sources" } },
  { name: "zeros", label: "Zeros are", choices: { "": "as they look", "no-link": "no link", "0db": "0 dB" } },
  { name: "no_link", label: "Code for no link" },
  { name: "unit", label: "Positions are in", choices: { "": "the file's unit", m: "metres", km: "kilometres", degrees: "degrees" } },
  { name: "direction", label: "Pairs are", choices: { "": "as they look", directed: "directed", undirected: "undirected" } },
  { name: "header", label: "First line is", choices: { "": "as it looks", true: "a header", false: "a pair" } },
  { name: "columns", label: "Columns", placeholder: "tx,rx,rssi", size: 12 },
  { name: "roles", label: "Roles of columns", placeholder: "temp=ignore", size: 12 },
  { name: "decimal", label: "Decimal mark", choices: { "": "as it looks", point: "point", comma: "comma" } },
  { name: "links", label: "Links", placeholder: "a>b,c>d", size: 12 },
  {
    name: "format",
    label: "Format",
    choices: {
      "": "as it looks", edges: "edge list", adjlist: "adjacency list", matrix: "matrix", survey: "survey",
      metis: "METIS", dimacs: "DIMACS", graph6: "graph6", json: "JSON",
    },
  },
  { name: "variable", label: "Variable or sheet" },
  {
    name: "stack",
    label: "An array has",
    choices: { "": "what it seems to", first: "networks on its first axis", last: "networks on its last axis", paths: "one network's paths" },
  },
];

// These turn gains, or side information, into who hears whom.
export const HEARING = [
  { name: "threshold", label: "Threshold, dB", parse: number },
  { name: "density", label: "Density", parse: number },
  { name: "side_information", label: "Receivers", choices: { "": "hear what is listed", true: "hold what is listed" } },
];
