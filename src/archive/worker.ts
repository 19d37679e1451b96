/** What each thread runs. */

import { parentPort } from 'node:worker_threads';
import { Copier, type Order } from './copier.js';

const copier = new Copier();

parentPort?.on('message', async (order: Order) => parentPort?.postMessage(await copier.obey(order)));
