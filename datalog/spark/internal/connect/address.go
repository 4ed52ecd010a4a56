package connect

import (
	"cmp"
	"errors"
	"net"
	"net/http"
	"net/url"
	"os"
	"regexp"
	"strconv"
	"strings"
)

const (
	defaultPort = "15002"
	// tokenVariable is where Spark's own clients look for a token.
	tokenVariable = "SPARK_CONNECT_AUTHENTICATE_TOKEN"
)

// address is a parsed sc:// address.
type address struct {
	host    string // with the port; the only part that a message may show
	tls     bool
	user    string
	header  http.Header
	secrets []string
}

var (
	hostPattern   = regexp.MustCompile(`^([\w.-]+|\[[0-9A-Fa-f:.]+\])(?::(\d{1,5}))?$`)
	headerPattern = regexp.MustCompile(`^[\w.-]+$`)
	valuePattern  = regexp.MustCompile(`^[ -~]*$`)

	// The address is never quoted: a mistake may have put a token anywhere in it.
	errAddress = errors.New("a Spark address has the form sc://HOST:PORT, or sc://HOST:PORT/;use_ssl=true;token=TOKEN")
)

func parseAddress(text string) (*address, error) {
	rest, isSpark := strings.CutPrefix(text, "sc://")
	parts := strings.Split(rest, ";")
	host := hostPattern.FindStringSubmatch(strings.TrimSuffix(parts[0], "/"))
	if !isSpark || host == nil {
		return nil, errAddress
	}
	a := &address{host: host[1] + ":" + cmp.Or(host[2], defaultPort), user: "dealdb", header: http.Header{}}
	token := os.Getenv(tokenVariable)
	for _, part := range parts[1:] {
		if part == "" {
			continue
		}
		name, encoded, paired := strings.Cut(part, "=")
		value, err := url.PathUnescape(encoded)
		if !paired || err != nil || !headerPattern.MatchString(name) || !valuePattern.MatchString(value) {
			return nil, errAddress
		}
		switch name {
		case "token":
			token = value
		case "use_ssl":
			if a.tls, err = strconv.ParseBool(value); err != nil {
				return nil, errAddress
			}
		case "user_id":
			a.user = value
		case "session_id":
			return nil, errors.New("a Spark address cannot have a session_id: dealdb opens sessions of its own")
		case "user_agent", "grpc_max_message_size": // options of other clients, and no headers
		default:
			a.header.Set(name, value)
			a.secrets = append(a.secrets, value)
		}
	}
	if token != "" {
		a.header.Set("Authorization", "Bearer "+token)
		a.secrets = append(a.secrets, token)
		a.tls = a.tls || !isLoopback(host[1]) // a token never crosses a network in the clear
	}
	return a, nil
}

func isLoopback(host string) bool {
	return host == "localhost" || net.ParseIP(strings.Trim(host, "[]")).IsLoopback()
}

// redact removes the secrets from a text that a server or a proxy wrote.
func (a *address) redact(text string) string {
	for _, secret := range a.secrets {
		if secret != "" {
			text = strings.ReplaceAll(text, secret, "***")
		}
	}
	return text
}
