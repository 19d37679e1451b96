/** What each thread runs. */

import { parentPort } from 'node:worker_threads';
import type { BatchOrder } from './batches.js';
import { Copier, type Order } from './copier.js';

const copier = new Copier();

parentPort?.on('message', async (order: Order | BatchOrder) => parentPort?.postMessage(await copier.obey(order)));
