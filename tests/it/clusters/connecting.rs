//! kbs and kubectl ask one server with one entry: both present the same identity, or both fail.

use serde_json::{Value, json};

use crate::support::proxy::Proxy;
use crate::support::server::*;
use crate::support::*;

/// The identity that both presented; `None` if neither got through.
#[track_caller]
fn both(home: &mut Home, server: &Server, cluster: Value, user: Value) -> Option<String> {
    let entry = config("a", cluster, user);
    home.pipe(entry.to_string(), "import - --overwrite").ok();
    home.switch("set a");
    let seen = |output: Output| {
        let requests = server.requests();
        let request = requests.last().map(|request| {
            (request.path.split('?').next().unwrap().to_owned(), request.identity().join(", "))
        });
        (request, output.err)
    };
    let ours = seen(home.run("ns --list --refresh --timeout 30s"));
    let theirs = seen(home.kubectl("get --raw /api/v1/namespaces"));
    assert_eq!(ours.0, theirs.0, "{entry}\nkbs: {}\nkubectl: {}", ours.1, theirs.1);
    ours.0.map(|(_, identity)| identity)
}

fn with(mut cluster: Value, key: &str, value: impl Into<Value>) -> Value {
    cluster[key] = value.into();
    cluster
}

#[test]
#[ignore = "needs kubectl"]
fn tokens_passwords_and_impersonation() {
    let (mut home, server, id_token) = (Home::new(), Server::start(kubernetes), jwt(1));
    home.write("token", " from-file\n");
    let oidc = json!({"name": "oidc", "config": {"id-token": id_token, "client-id": "a", "idp-issuer-url": server.url}});
    let cases = [
        (json!({"token": "t"}), Some("Bearer t")),
        (json!({"token": "t", "tokenFile": "token"}), Some("Bearer from-file")),
        (json!({"username": "u", "password": "p:w"}), Some("Basic dTpwOnc=")),
        (
            json!({"token": "t", "as": "b", "as-uid": "1", "as-groups": ["g", "h"], "as-user-extra": {"a.io/k": ["v"]}}),
            Some("impersonate-extra-a.io%2fk: v"),
        ),
        (json!({"auth-provider": oidc}), Some(&*id_token)),
        (json!({"tokenFile": "missing"}), None),
        (json!({"token": "t", "username": "u", "password": "p"}), None),
        (json!({"token": "t", "as-groups": ["g"]}), None),
    ];
    for (user, expected) in cases {
        let identity = both(&mut home, &server, server.cluster(), user);
        assert_eq!(identity.is_some(), expected.is_some(), "{expected:?}");
        identity.unwrap_or_default().has(expected.unwrap_or_default());
    }
}

#[test]
#[ignore = "needs kubectl and openssl"]
fn client_certificates_of_every_kind() {
    let (mut home, server) = (Home::new(), Server::start(kubernetes));
    let keys = [
        ("genrsa 2048 | openssl pkcs8 -topk8 -nocrypt", "BEGIN PRIVATE KEY"),
        ("genrsa -traditional 2048 || openssl genrsa 2048", "BEGIN RSA PRIVATE KEY"),
        ("ecparam -genkey -name prime256v1", "BEGIN EC PRIVATE KEY"),
        ("ecparam -genkey -name secp521r1 -noout", "BEGIN EC PRIVATE KEY"),
        // Its size is not one that ring signs with.
        ("genrsa 2200 | openssl pkcs8 -topk8 -nocrypt", "BEGIN PRIVATE KEY"),
        ("ecparam -genkey -name secp384r1 | openssl pkcs8 -topk8 -nocrypt", "BEGIN PRIVATE KEY"),
    ];
    let certificates = [
        ("req -x509 -key key -subj /CN=me -addext keyUsage=digitalSignature", "CN=me v3"),
        (
            "req -x509v1 -config /dev/null -key key -subj /CN=me || openssl req -new -key key -subj /CN=me | openssl x509 -req -signkey key",
            "CN=me v1",
        ),
    ];
    for ((key, header), (certificate, expected)) in
        keys.into_iter().zip(certificates.into_iter().cycle())
    {
        home.script("sh", &format!("(openssl {key}) >key && (openssl {certificate}) >crt")).ok();
        home.read("key").has(header);
        let user =
            json!({"client-certificate": "crt", "client-key-data": base64(home.read("key"))});
        assert_eq!(both(&mut home, &server, server.cluster(), user).as_deref(), Some(expected));
    }
    let user = json!({"client-certificate": "crt", "client-key-data": base64(server.authority.issue("other", 4000).1.serialize_pem())});
    assert_eq!(both(&mut home, &server, server.cluster(), user), None);
}

#[test]
#[ignore = "needs kubectl"]
fn plugins_get_what_kubectl_gives_them() {
    let (mut home, server) = (Home::new(), Server::start(kubernetes));
    home.program("login", "printf '%s\\n' \"$KUBERNETES_EXEC_INFO\" | head -n 1 >>calls; echo \"$REPLY\" | sed \"s/ARG/$1/\"");
    let (certificate, key) = server.authority.issue("plugged", 4000);
    let user = |version: &str, replied: &str, mode: &str, status: Value| {
        let reply = json!({"apiVersion": format!("client.authentication.k8s.io/{replied}"), "kind": "ExecCredential", "status": status});
        let env = json!([{"name": "REPLY", "value": reply.to_string().replace("\\n", "\\\\n")}]);
        let version = format!("client.authentication.k8s.io/{version}");
        json!({"exec": {"apiVersion": version, "command": "login", "args": ["given"], "env": env, "interactiveMode": mode, "provideClusterInfo": true}})
    };
    let token = json!({"token": "ARG"});
    let cluster = with(
        server.cluster(),
        "extensions",
        json!([{"name": "client.authentication.k8s.io/exec", "extension": {"audience": 1}}]),
    );
    both(&mut home, &server, cluster, user("v1", "v1", "Never", token.clone()))
        .unwrap()
        .has("Bearer given");
    let calls: Vec<Value> =
        home.read("calls").lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!((calls.len(), &calls[0]), (2, &calls[1]));

    let mut asks = |user| both(&mut home, &server, server.cluster(), user);
    let pair =
        json!({"clientCertificateData": certificate.pem(), "clientKeyData": key.serialize_pem()});
    asks(user("v1beta1", "v1beta1", "", pair)).unwrap().has("CN=plugged");
    asks(with(user("v1", "v1", "Never", token.clone()), "token", "static"))
        .unwrap()
        .has("Bearer static");
    for (version, replied, mode) in [
        ("v1", "v1beta1", "Never"),
        ("v1", "v1", ""),
        ("v1", "v1", "Always"),
        ("v1alpha1", "v1alpha1", "Never"),
    ] {
        assert_eq!(asks(user(version, replied, mode, token.clone())), None);
    }
}

#[test]
#[ignore = "needs kubectl"]
fn credentials_go_only_to_a_server_verified_as_the_entry_asks() {
    let (mut home, server) = (Home::new(), Server::with("https", "inner.name", kubernetes));
    let named = with(server.cluster(), "tls-server-name", "inner.name");
    let system = json!({"server": server.url, "tls-server-name": "inner.name"});
    let cases = [
        (named.clone(), true),
        (with(named.clone(), "server", format!("{}/k8s/clusters/c-1", server.url)), true),
        (
            with(named.clone(), "certificate-authority-data", base64(server.tls.certificate.pem())),
            true,
        ),
        (json!({"server": server.url, "insecure-skip-tls-verify": true}), true),
        (server.cluster(), false),
        (with(named.clone(), "certificate-authority-data", base64(Authority::new().pem())), false),
        (with(named, "insecure-skip-tls-verify", true), false),
        (system.clone(), false),
    ];
    for (cluster, gets_through) in cases {
        assert_eq!(
            both(&mut home, &server, cluster.clone(), json!({"token": "t"})).is_some(),
            gets_through,
            "{cluster}"
        );
    }
    // On macOS, kubectl asks the keychain and not this variable.
    if cfg!(target_os = "linux") {
        home.write("roots.pem", server.authority.pem());
        home.set("SSL_CERT_FILE", &home.at("roots.pem"));
        assert!(both(&mut home, &server, system, json!({"token": "t"})).is_some());
    }
    let plain = Server::with("http", "unused", kubernetes);
    for url in [plain.url.clone(), plain.url.replace("http://", "")] {
        assert_eq!(
            both(&mut home, &plain, json!({"server": url}), json!({"token": "t"})).unwrap(),
            ""
        );
    }
}

#[test]
#[ignore = "needs kubectl"]
fn proxies_of_each_kind_are_used() {
    let (mut home, server) = (Home::new(), Server::start(kubernetes));
    home.set("NO_PROXY", "*");
    for (scheme, login, expected) in [
        ("http", "", ""),
        ("http", "u:p%40w@", "Basic dTpwQHc="),
        ("https", "", ""),
        ("socks5", "", ""),
    ] {
        let proxy = Proxy::start(scheme, &server);
        let cluster =
            with(server.cluster(), "proxy-url", proxy.url.replace("//", &format!("//{login}")));
        both(&mut home, &server, cluster, json!({"token": "t"})).unwrap().has("Bearer t");
        assert_eq!(*proxy.uses.lock().unwrap(), [expected; 2], "{scheme}");
    }
}
