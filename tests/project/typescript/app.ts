// A caller of the client that is generated from the OpenAPI document. It prints what it finds.

import createClient from "openapi-fetch";
import type { components, paths } from "./hopmark.js";

declare const process: { argv: string[] };
type Schemas = components["schemas"];

const [baseUrl, token] = process.argv.slice(2);
const hopmark = createClient<paths>({ baseUrl, headers: { Authorization: `Bearer ${token}` } });

await hopmark.PATCH("/admin/edges", { body: { add: [["a", "b"], { source: "b", target: "c", type: "pays" }] } });
await hopmark.PATCH("/admin/nodes", { body: { add: [{ id: "c", name: "Cy" }] } });
await hopmark.PATCH("/admin/nodes", { body: { add: [{ id: "c", keywords: ["go"] }] } });
await hopmark.PATCH("/admin/keywords", { body: { replace: [{ id: "b", keywords: ["tea"] }] } });

const { data: path } = await hopmark.GET("/path", { params: { query: { source: "a", target: "c", edges: true } } });
const { data: found } = await hopmark.GET("/search", { params: { query: { source: "a", keyword: ["go", "tea"], match: "any" } } });
const { data: matrix } = await hopmark.POST("/distance/matrix", { body: { sources: ["a"], targets: ["b", "c"] } });
const { error } = await hopmark.GET("/distance", { params: { query: { source: "a", target: "nobody" } } });
if (!path || !found || !matrix || !error) throw new Error("An answer is missing.");

const revision: number = found.revision;
const code: Schemas["Problem"]["code"] = error.code;
// @ts-expect-error: there is no such code
const mistyped: Schemas["Problem"]["code"] = "unknown_nod";
// @ts-expect-error: it is left out where there are none
const unknownTypes: string[] = found.unknown_types;

console.log(JSON.stringify({
  types: path.edges?.map(([edge]) => edge.type),
  found: found.results.map(({ id, name }) => [id, name]),
  distances: matrix.distances,
  hasRevision: revision > 0,
  code,
}));
