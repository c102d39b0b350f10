// Starts oidc-provider on loopback and prints its issuer. It stops when its input is closed.
// Arguments: the node_modules folder that has it, and the settings of conftest.py as JSON.
const { AsyncLocalStorage } = require("node:async_hooks");
const { generateKeyPairSync } = require("node:crypto");
const { createServer } = require("node:http");
const { pathToFileURL } = require("node:url");

const [modules, given] = process.argv.slice(2);
const { site, audience, secret } = JSON.parse(given);

const web = (id, method) => ({
  client_id: id,
  client_secret: secret,
  redirect_uris: [`${site}/sso/idp/callback/`],
  token_endpoint_auth_method: method,
});
const key = generateKeyPairSync("rsa", { modulusLength: 2048 }).privateKey;

const configuration = {
  clients: [
    web("basic", "client_secret_basic"),
    web("post", "client_secret_post"),
    {
      client_id: "sync",
      client_secret: secret,
      grant_types: ["client_credentials"],
      response_types: [],
    },
  ],
  jwks: { keys: [key.export({ format: "jwk" })] },
  cookies: { keys: [secret] },
  claims: { email: ["email", "email_verified"], profile: ["name"] },
  findAccount: (context, id) => ({
    accountId: id,
    claims: () => ({ sub: id, email: `${id}@org.test`, email_verified: true, name: "Ann Ash" }),
  }),
  features: {
    clientCredentials: { enabled: true },
    resourceIndicators: {
      getResourceServerInfo: () => ({ scope: "api", audience, accessTokenFormat: "jwt" }),
    },
  },
};

// The package takes a secret either way. Many servers take it only as the client was registered.
function holdClientsToTheirMethod(provider) {
  const used = new AsyncLocalStorage();
  provider.use((context, next) =>
    used.run(context.get("authorization") ? "client_secret_basic" : "client_secret_post", next),
  );
  const { prototype } = provider.Client;
  const compare = prototype.compareClientSecret;
  prototype.compareClientSecret = function (actual) {
    return used.getStore() === this.tokenEndpointAuthMethod && compare.call(this, actual);
  };
}

const server = createServer().listen(0, "127.0.0.1", async () => {
  const entry = require.resolve("oidc-provider", { paths: [modules] });
  const { default: Provider } = await import(pathToFileURL(entry));
  const issuer = `http://127.0.0.1:${server.address().port}`;
  const provider = new Provider(issuer, configuration);
  holdClientsToTheirMethod(provider);
  server.on("request", provider.callback());
  console.log(issuer);
});
process.stdin.on("end", () => process.exit()).resume();
