package pgwire

import (
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"slices"

	"github.com/jackc/pgproto3/v2"
	"github.com/xdg-go/scram"

	"github.com/dealdb/dealdb/internal/sqlerr"
)

const (
	mechanism      = "SCRAM-SHA-256"
	boundMechanism = "SCRAM-SHA-256-PLUS" // ties the login to the TLS certificate, which defeats a relay
	hashIterations = 4096
)

// verifier checks logins against a salted hash. It does not keep the password.
type verifier struct {
	server  *scram.Server
	binding scram.ChannelBinding // of the server's certificate, if it has one whose signature names a hash
}

func newVerifier(password string, certificate *tls.Certificate) (*verifier, error) {
	client, err := scram.SHA256.NewClient("", password, "")
	if err != nil {
		// Clients hash a password that SASLprep rejects as it is.
		if client, err = scram.SHA256.NewClientUnprepped("", password, ""); err != nil {
			return nil, err
		}
	}
	stored, err := client.GetStoredCredentialsWithError(scram.KeyFactors{Salt: rand.Text(), Iters: hashIterations})
	if err != nil {
		return nil, err
	}
	v := new(verifier)
	if certificate != nil && certificate.Leaf != nil {
		seenByClient := &tls.ConnectionState{PeerCertificates: []*x509.Certificate{certificate.Leaf}}
		v.binding, _ = scram.NewTLSServerEndpointBinding(seenByClient)
	}
	v.server, err = scram.SHA256.NewServer(func(string) (scram.StoredCredentials, error) { return stored, nil })
	return v, err
}

// authenticate runs the SCRAM exchange.
func (c *conn) authenticate(v *verifier, user string) error {
	offered, exchange := []string{mechanism}, v.server.NewConversation()
	if c.encrypted && v.binding.IsSupported() {
		offered, exchange = []string{boundMechanism, mechanism}, v.server.NewConversationWithChannelBinding(v.binding)
	}
	// The library's own errors can quote what the client sent, so they are neither passed on nor logged.
	refused := fatal{sqlerr.New(sqlerr.InvalidPassword, "password authentication failed for user %q", user)}

	var first pgproto3.SASLInitialResponse
	if err := c.ask(&pgproto3.AuthenticationSASL{AuthMechanisms: offered}, &first); err != nil {
		return err
	}
	wantsBinding := len(first.Data) > 0 && first.Data[0] == 'p'
	if !slices.Contains(offered, first.AuthMechanism) || wantsBinding != (first.AuthMechanism == boundMechanism) {
		return violation("client selected an invalid SASL authentication mechanism")
	}
	challenge, err := exchange.Step(string(first.Data))
	if err != nil {
		return refused
	}
	var proof pgproto3.SASLResponse
	if err := c.ask(&pgproto3.AuthenticationSASLContinue{Data: []byte(challenge)}, &proof); err != nil {
		return err
	}
	signature, err := exchange.Step(string(proof.Data))
	if err != nil || !exchange.Valid() {
		return refused
	}
	c.out.send(&pgproto3.AuthenticationSASLFinal{Data: []byte(signature)})
	return nil
}

func (c *conn) ask(question pgproto3.BackendMessage, answer pgproto3.FrontendMessage) error {
	c.out.send(question)
	if err := c.out.flush(); err != nil {
		return err
	}
	kind, body, err := c.in.next()
	if err != nil {
		return err
	}
	if kind != 'p' {
		return violation("expected SASL response, got message type %d", kind)
	}
	return decode(answer, body)
}
