package connect

import "testing"

func TestParseAddress(t *testing.T) {
	t.Setenv(tokenVariable, "")
	for text, want := range map[string]struct {
		host, authorization string
		tls                 bool
	}{
		"sc://spark":                      {"spark:15002", "", false},
		"sc://spark:443/;use_ssl=true":    {"spark:443", "", true},
		"sc://spark:1/;token=a%3Bb+c=":    {"spark:1", "Bearer a;b+c=", true},
		"sc://127.0.0.1:1/;token=t":       {"127.0.0.1:1", "Bearer t", false},
		"sc://[::1]/;token=t;user_id=ann": {"[::1]:15002", "Bearer t", false},
	} {
		got, err := parseAddress(text)
		if err != nil || got.host != want.host || got.tls != want.tls || got.header.Get("Authorization") != want.authorization {
			t.Errorf("%s gives %+v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", "spark:1", "sc://", "sc://a:b", "sc://u:p@a", "sc://a/b", "sc://a/;k", "sc://a/;k=%0a"} {
		if _, err := parseAddress(text); err == nil {
			t.Errorf("%q is accepted", text)
		}
	}
}

func TestSecretsAreRedacted(t *testing.T) {
	t.Setenv(tokenVariable, "first")
	a, err := parseAddress("sc://spark/;x-api-key=second")
	if err != nil {
		t.Fatal(err)
	}
	if got := a.redact("bad first, bad second"); got != "bad ***, bad ***" {
		t.Errorf("got %q", got)
	}
}
