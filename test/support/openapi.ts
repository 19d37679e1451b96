// Checks a loopback GitHub's traffic against GitHub's own description of its API.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import { join } from 'node:path';
import Ajv from 'ajv';
import { REPOSITORY } from './lab.ts';

export const TOOLS = join(REPOSITORY, 'test/system/tools/node_modules');

/** OpenAPI's dialect as JSON Schema, in which no key may be unknown. A reply may leave out keys that worldlock does not read. */
function strict(schema, isReply) {
  if (Array.isArray(schema)) return schema.map((one) => strict(one, isReply));
  const { nullable, properties, items, required, oneOf, anyOf = oneOf, allOf, type, enum: choices } = schema;
  const members =
    properties && Object.fromEntries(Object.entries(properties).map(([key, one]) => [key, strict(one, isReply)]));
  const own = {
    ...(type && { type }),
    ...(choices && { enum: choices }),
    ...(members && { properties: members, additionalProperties: false }),
    ...(items && { items: strict(items, isReply) }),
    ...(required && !isReply && { required }),
    ...(anyOf && { anyOf: strict(anyOf, isReply) }),
    ...(allOf && { allOf: strict(allOf, isReply) }),
  };
  return nullable ? { anyOf: [own, { type: 'null' }] } : own;
}

/** Gives a function that checks exchanges, and returns the operations that they used. */
export function trafficChecker() {
  const { paths } = JSON.parse(
    fs.readFileSync(join(TOOLS, '@octokit/openapi/generated/api.github.com.deref.json'), 'utf8'),
  );
  const ajv = new Ajv({ strict: false });
  const templates = Object.keys(paths).sort((a, b) => a.split('{').length - b.split('{').length);
  const fits = (holder, value, isReply, what) => {
    const schema = holder?.content?.['application/json']?.schema;
    if (schema) assert.ok(ajv.validate(strict(schema, isReply), value), `${what}: ${JSON.stringify(ajv.errors)}`);
  };
  return (traffic) =>
    traffic.map(({ method, path, query, body, status, reply }) => {
      const what = `${method} ${path}`;
      const template = templates.find(
        (one) => paths[one][method.toLowerCase()] && new RegExp(`^${one.replace(/\{.*?\}/g, '[^/]+')}$`).test(path),
      );
      assert.ok(template, `GitHub has no ${what}`);
      const { operationId, parameters, requestBody, responses } = paths[template][method.toLowerCase()];
      for (const name of Object.keys(query))
        assert.ok(
          parameters.some((one) => one.name === name),
          `${what} takes no ${name}`,
        );
      fits(requestBody, body, false, what);
      assert.ok(responses[status], `${what} never answers ${status}`);
      if (status < 300) fits(responses[status], reply, true, `the reply to ${what}`);
      return operationId;
    });
}
