/** Sends each request through the proxy that the variables name for it, or directly. */

import { BlockList, isIP } from 'node:net';
import { Agent, type Dispatcher, EnvHttpProxyAgent } from 'undici';
import { WorldlockError } from '../model/errors.js';
import type { Host } from '../model/host.js';
import { isHttpUrl } from '../model/urls.js';

function variable({ variables }: Host, name: string): string {
  return (variables[name.toLowerCase()] || variables[name] || '').trim();
}

function proxyUrl(host: Host, name: string): string {
  const text = variable(host, name);
  const url = text === '' || text.includes('://') ? text : `http://${text}`;
  if (url === '' || isHttpUrl(url)) return url;
  throw new WorldlockError('usage', `${name} is not an http or https URL`, { hint: 'write it as http://host:port' });
}

const familyOf = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 6 ? 'ipv6' : 'ipv4');

/** The entries such as `10.0.0.0/8`, which curl knows and undici does not. */
function networksIn(noProxy: string): BlockList {
  const networks = new BlockList();
  for (const [, address = '', bits] of noProxy.matchAll(/([^\s,/]+)\/(\d+)/g)) {
    if (isIP(address) && Number(bits) <= (isIP(address) === 6 ? 128 : 32))
      networks.addSubnet(address, Number(bits), familyOf(address));
  }
  return networks;
}

/** Follows `HTTP_PROXY`, `HTTPS_PROXY` and `NO_PROXY`. */
export class ProxyingAgent extends EnvHttpProxyAgent {
  readonly #networks: BlockList;
  readonly #direct: Agent;

  constructor(host: Host, options: Agent.Options) {
    const noProxy = variable(host, 'NO_PROXY');
    const proxies = { httpProxy: proxyUrl(host, 'HTTP_PROXY'), httpsProxy: proxyUrl(host, 'HTTPS_PROXY') };
    super({ ...options, ...proxies, noProxy, proxyTunnel: false });
    this.#networks = networksIn(noProxy);
    this.#direct = new Agent(options);
  }

  override dispatch(options: Dispatcher.DispatchOptions, handler: Dispatcher.DispatchHandler): boolean {
    const address = new URL(options.origin ?? '').hostname.replace(/^\[|\]$/g, '');
    const isNear = isIP(address) > 0 && this.#networks.check(address, familyOf(address));
    return isNear ? this.#direct.dispatch(options, handler) : super.dispatch(options, handler);
  }

  /** Drops every connection. */
  async end(): Promise<void> {
    await Promise.all([this.destroy(), this.#direct.destroy()]);
  }
}
