// The arrows of the chart, from each write to the reads that see it.

import type { Step } from "../protocol.ts";
import type { Lane, Lanes } from "./lanes.ts";

/** The reads in one lane that see one write. They share a line, so a thousand reads cost one path. */
export interface Link {
  write: number;
  writer: Lane;
  reader: Lane;
  reads: number[];
  lastRead: number;
  /** Links that run beside a lane at the same time are on different tracks, while there are any left. */
  track: number;
}

const TRACKS = 4;

/** The links, in the order of their writes. */
export function findLinks(steps: Step[], lanes: Lanes): Link[] {
  const links = new Map<string, Link>();
  steps.forEach(({ from: write }, read) => {
    if (write === undefined) return;
    const [writer, reader] = [lanes.ofStep[write], lanes.ofStep[read]];
    if (!writer || !reader) return;
    const key = `${write} ${reader.column}`;
    const link = links.get(key) ?? { write, writer, reader, reads: [], lastRead: read, track: 0 };
    link.reads.push(read);
    link.lastRead = read;
    links.set(key, link);
  });
  const ordered = [...links.values()].sort((a, b) => a.write - b.write);
  assignTracks(ordered);
  return ordered;
}

function assignTracks(links: Link[]): void {
  const busyUntil = new Map<Lane, number[]>();
  for (const link of links) {
    const tracks = busyUntil.get(link.reader) ?? new Array<number>(TRACKS).fill(-1);
    const free = tracks.findIndex((until) => until < link.write);
    link.track = free >= 0 ? free : tracks.indexOf(Math.min(...tracks));
    tracks[link.track] = Math.max(tracks[link.track] ?? 0, link.lastRead);
    busyUntil.set(link.reader, tracks);
  }
}
