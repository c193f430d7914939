package containers

import (
	"fmt"
	"net/http/httputil"
	"strings"
	"testing"

	"github.com/mkimg/mkimg/test/imagetest"
	"github.com/mkimg/mkimg/test/ocitest"
)

func TestDockerRegistry(t *testing.T) {
	for _, server := range []struct{ tls, password bool }{{false, false}, {false, true}, {true, false}, {true, true}} {
		t.Run(fmt.Sprintf("%+v", server), func(t *testing.T) {
			u := newUser(t)
			want, certDir, flags := u.sample(), "", "--plain-http"
			if server.tls {
				certDir, flags = u.home+"/.config/containers/certs.d", ""
			}
			host := startRegistry(t, certDir, server.password)
			app := "docker://" + host + "/team/app"
			if server.password {
				u.fails("401", "mkimg build %s -o image %s:v1", flags, app)
				u.run("skopeo login --tls-verify=%t -u me -p secret %s", server.tls, host)
			}
			u.run("skopeo --insecure-policy copy --dest-tls-verify=%t --digestfile digest oci:sample:v1 %s:v1", server.tls, app)

			u.run("mkimg build %s -o image.erofs %s:v1", flags, app)
			imagetest.Check(t, imagetest.Mount(t, u.home+"/image.erofs"), want, asUmoci)
			u.run("mkimg build %s -o again.erofs %s@%s", flags, app, u.run("cat digest"))
			u.run("cmp image.erofs again.erofs")
			u.fails("404", "mkimg build %s -o image %s:v2", flags, app)
			u.fails("linux/amd64", "mkimg build %s --platform linux/arm64 -o image %s:v1", flags, app)

			u.run("mkimg convert %s %s:v1 %s:erofs", flags, app, app)
			for _, to := range []string{app + ":again", "--blobs-from " + app + " " + app + "2"} {
				if summary := u.run("mkimg convert %s oci:sample:v1 %s", flags, to); !strings.Contains(summary, "4 layers (0 new)") {
					t.Errorf("%s: %s", to, summary)
				}
			}
			u.run("skopeo --insecure-policy copy --preserve-digests --src-tls-verify=%t %s2 oci:converted", server.tls, app)
			u.run("mkimg verify image.erofs converted")
		})
	}
}

func TestEveryCommandPulls(t *testing.T) {
	u := newUser(t)
	u.sample()
	host := startRegistry(t, "", false)
	u.run("skopeo --insecure-policy copy --dest-tls-verify=false --format v2s2 oci:sample:v1 docker://%s/app", host)
	u.run("mkimg build -o image.squashfs sample")
	for _, command := range []string{"verify image.squashfs", "diff sample", "plan --throughput 100MB/s", "compare", "build -o pulled"} {
		u.run("mkimg %s --plain-http docker://%s/app", command, host)
	}

	// Go uses no proxy for loopback. This name means nothing but to the proxy.
	proxy := ocitest.Serve(t, &httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) { r.Out.URL.Host = host }})
	u.env = append(u.env, "HTTP_PROXY=http://"+proxy)
	u.run("mkimg diff --plain-http sample docker://registry.invalid/app")
}
