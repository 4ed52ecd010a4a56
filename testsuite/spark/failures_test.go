package spark

import (
	"bytes"
	"crypto/tls"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/dealdb/dealdb/internal/sqlerr"
	"github.com/dealdb/dealdb/internal/testenv"
)

func command(t *testing.T, address string, args ...string) (cmd *exec.Cmd, work string) {
	work = t.TempDir()
	args = append([]string{"run", "--spark", address, "--spark-dir", work}, args...)
	return exec.Command(testenv.Binary(t), args...), work
}

// run runs dealdb with Spark, and returns its output and its messages.
func run(t *testing.T, address string, args ...string) (output, messages string) {
	t.Helper()
	cmd, work := command(t, address, args...)
	var stderr strings.Builder
	cmd.Stderr = &stderr
	stdout, err := cmd.Output()
	if checkEmpty(t, work); err != nil {
		t.Fatalf("%v\n%s", err, &stderr)
	}
	return string(stdout), stderr.String()
}

// fails runs dealdb, which must fail with a phrase and without the secret.
func fails(t *testing.T, address, phrase, secret string) {
	t.Helper()
	cmd, _ := command(t, address, "-c", anyRecursion)
	output, err := cmd.CombinedOutput()
	if err == nil || !strings.Contains(string(output), phrase) || strings.Contains(string(output), secret) {
		t.Errorf("want a failure with %q and without %q, got %v: %s", phrase, secret, err, output)
	}
}

func checkFileHas(t *testing.T, path, text string) {
	t.Helper()
	if contents, err := os.ReadFile(path); err != nil || !bytes.Contains(contents, []byte(text)) {
		t.Errorf("%s lacks %q: %v", path, text, err)
	}
}

const (
	anyRecursion = `n(1). n(X) <- n(Y), X = Y + 1, X < 3. ?- n(X), X > 1.`
	// Each of these would keep Spark's cores busy for a long time.
	endlessRound = `m(X, K, min<X>) <- skewed(X, K). m(Y, J, min<V>) <- m(_, K, V), skewed(Y, K), J = 7 - K. ?- m(X, K, V).`
	endlessTasks = `d(X, min<0>) <- big(X, _). d(X, min<D>) <- d(X, E), D = E - 1. ?- d(X, D).`
)

func testCancel(t *testing.T, address string) {
	c := withGraphs(t, connect(t, newConfig(t, address)))
	c.locally(t, "CREATE TABLE skewed AS SELECT n, n % 8 AS k FROM generate_series(1, 400000) n")
	c.must(t, "SET statement_timeout = '6s'; SET dealdb.max_rounds = 1000000000")
	for _, text := range []string{endlessRound, endlessTasks} {
		if reply := c.send(t, text); reply.Code != sqlerr.QueryCanceled {
			t.Errorf("%s gave %q", text, reply)
		}
	}
	// With a job still running, Spark would have no core for this one.
	c.must(t, "SET statement_timeout = '1min'")
	c.must(t, "SELECT count(*) FROM arc")

	cmd, work := command(t, address, "-c", "CREATE TABLE big AS SELECT n AS src, n AS dst FROM generate_series(1, 99) n",
		"-c", "SET dealdb.max_rounds = 1000000000", "-c", endlessTasks)
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	defer func() { _ = cmd.Process.Kill() }()
	awaitFile(t, filepath.Join(work, "*", "*", ".dealdb-*"), filepath.Join(work, "*", "*job.json"))
	_ = cmd.Process.Signal(os.Interrupt)
	if err := cmd.Wait(); cmd.ProcessState.ExitCode() != 130 {
		t.Errorf("an interrupted run ended with %v", err)
	}
	checkEmpty(t, work)
}

// awaitFile waits until each of some patterns has a match.
func awaitFile(t *testing.T, patterns ...string) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); len(patterns) > 0; time.Sleep(20 * time.Millisecond) {
		last := len(patterns) - 1
		if found, _ := filepath.Glob(patterns[last]); len(found) > 0 {
			patterns = patterns[:last]
		} else if time.Now().After(deadline) {
			t.Fatalf("nothing matches %s", patterns[last])
		}
	}
}

func testWorkers(t *testing.T, address string) {
	marker := filepath.Join(t.TempDir(), "failed")
	for name, w := range map[string]struct{ script, outcome string }{
		"retried": {fmt.Sprintf("'%s' \"$@\" >/dev/null && ! mkdir '%s' && echo 0", testenv.Binary(t), marker), "Tasks: 4"},
		"unfit":   {"exit 126", "Rounds: "},
	} {
		t.Run(name, func(t *testing.T) {
			config := newConfig(t, address)
			config.Worker = filepath.Join(t.TempDir(), "worker")
			if err := os.WriteFile(config.Worker, []byte("#!/bin/sh\n"+w.script), 0o755); err != nil {
				t.Fatal(err)
			}
			c := withGraphs(t, connect(t, config))
			c.explains(t, "EXPLAIN ANALYZE "+closure, w.outcome, "facts: 22")
		})
	}
	if _, err := os.Stat(marker); err != nil {
		t.Errorf("no task failed after writing its rows: %v", err)
	}
}

// relay passes a listener's connections on to Spark, and returns Spark's address through it.
func relay(t *testing.T, listener net.Listener, address string) (relayed string, cut func()) {
	host, parameters, _ := strings.Cut(strings.TrimPrefix(address, "sc://"), "/")
	stop := make(chan struct{})
	go func() {
		for {
			near, err := listener.Accept()
			if err != nil {
				return
			}
			far, err := net.Dial("tcp", host)
			if err != nil {
				near.Close()
				continue
			}
			go func() { _, _ = io.Copy(far, near); far.Close() }()
			go func() { _, _ = io.Copy(near, far) }()
			go func() { <-stop; near.Close() }()
		}
	}()
	cut = sync.OnceFunc(func() {
		listener.Close()
		close(stop)
	})
	t.Cleanup(cut)
	return fmt.Sprintf("sc://%s/%s", listener.Addr(), parameters), cut
}

func listen(t *testing.T) net.Listener {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	return listener
}

func testLostServer(t *testing.T, address string) {
	relayed, cut := relay(t, listen(t), address)
	c := withGraphs(t, connect(t, newConfig(t, relayed)))
	c.must(t, "SELECT count(*) FROM arc")
	time.AfterFunc(time.Second, cut)
	for _, text := range []string{`n(1). n(X + 1) <- n(X). ?- n(X).`, closure} {
		if reply := c.send(t, text); reply.Code != sqlerr.ConnectionFailure || !strings.Contains(reply.Message, "127.0.0.1:") {
			t.Errorf("%s gave %q", text, reply)
		}
	}
	if reply := c.locally(t, closure); reply.Code != "" {
		t.Errorf("the local engine gave %q", reply)
	}
}

func testTLS(t *testing.T, address string) {
	issuer := httptest.NewTLSServer(nil) // for its certificate, which names 127.0.0.1
	issuer.Close()
	config := &tls.Config{Certificates: issuer.TLS.Certificates, NextProtos: []string{"h2"}}
	relayed, _ := relay(t, tls.NewListener(listen(t), config), address)
	relayed += ";use_ssl=true"
	const secret = "not-the-token"
	fails(t, relayed+";token="+secret, "certificate", secret)

	roots := filepath.Join(t.TempDir(), "roots.pem")
	block := &pem.Block{Type: "CERTIFICATE", Bytes: issuer.Certificate().Raw}
	if err := os.WriteFile(roots, pem.EncodeToMemory(block), 0o600); err != nil {
		t.Fatal(err)
	}
	t.Setenv("SSL_CERT_FILE", roots)
	if output, _ := run(t, relayed, "-c", anyRecursion); output != "x\n2\n" {
		t.Errorf("got %q", output)
	}
	fails(t, relayed+";token="+secret, "refused the login", secret)
}

func TestBadAddresses(t *testing.T) {
	const secret = "s3cret"
	closed := fmt.Sprint("127.0.0.1:", testenv.FreePort(t))
	fails(t, "sc://"+closed+"/;token="+secret, "no connection to Spark at "+closed, secret)
	for _, address := range []string{"http://%s/;token=%s", "sc://%s/token=%s", "sc://%s/;%s", "sc://%s/;use_ssl=%s"} {
		fails(t, fmt.Sprintf(address, closed, secret), "has the form sc://", secret)
	}
}
