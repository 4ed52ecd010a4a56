// Package pgwire serves a database over version 3.0 of PostgreSQL's protocol. It knows no SQL: statements, portals
// and transactions belong to the database. It is a part of the dealdb server, and no stable API.
package pgwire

import (
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"sync"
	"time"

	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/internal/sqlerr"
)

// The limits that apply where Config gives none.
const (
	DefaultMaxConnections = 500
	DefaultLoginTimeout   = 30 * time.Second
)

// maxLoggingIn bounds the connections that have not logged in yet. They are counted apart from the others, so that
// they take no user's place, and so that a cancel request reaches a full server.
const maxLoggingIn = 512

// Config says who may connect. The zero value lets anyone in, and so serves only a loopback address.
type Config struct {
	// Password, if not empty, is what every user must give.
	Password string
	// Certificate, if not nil, offers TLS to all clients, and demands it of those on other machines.
	Certificate    *tls.Certificate
	MaxConnections int
	LoginTimeout   time.Duration
	// Log receives failed logins, protocol violations and internal errors.
	Log *slog.Logger
}

// ErrOpenAccess is Listen's refusal to let other machines in without a password.
var ErrOpenAccess = errors.New("a password is required on any address but loopback")

// Server accepts connections on one address.
type Server struct {
	listener     net.Listener
	verifier     *verifier
	tls          *tls.Config
	loginTimeout time.Duration
	log          *slog.Logger

	loggingIn, loggedIn seats
}

// seats counts the connections in one stage of their life.
type seats chan struct{}

func (s seats) take() bool {
	select {
	case s <- struct{}{}:
		return true
	default:
		return false
	}
}

func (s seats) leave() { <-s }

// Listen binds a TCP address, given as host:port.
func Listen(address string, config Config) (*Server, error) {
	resolved, err := resolve(address, config.Password != "")
	if err != nil {
		return nil, fmt.Errorf("cannot listen on %s: %w", address, err)
	}
	s, err := newServer(config)
	if err != nil {
		return nil, err
	}
	if s.listener, err = net.ListenTCP("tcp", resolved); err != nil {
		return nil, err
	}
	return s, nil
}

func resolve(address string, hasPassword bool) (*net.TCPAddr, error) {
	resolved, err := net.ResolveTCPAddr("tcp", address)
	if err == nil && !hasPassword && !isLoopback(resolved) {
		return nil, ErrOpenAccess
	}
	return resolved, err
}

func newServer(config Config) (s *Server, err error) {
	s = &Server{
		loginTimeout: cmp.Or(config.LoginTimeout, DefaultLoginTimeout),
		log:          cmp.Or(config.Log, slog.New(slog.DiscardHandler)),
		loggingIn:    make(seats, maxLoggingIn),
		loggedIn:     make(seats, cmp.Or(config.MaxConnections, DefaultMaxConnections)),
	}
	if config.Certificate != nil {
		s.tls = &tls.Config{Certificates: []tls.Certificate{*config.Certificate}, MinVersion: tls.VersionTLS12}
	}
	if config.Password != "" {
		s.verifier, err = newVerifier(config.Password, config.Certificate)
	}
	return s, err
}

// Addr returns the address that is bound.
func (s *Server) Addr() net.Addr { return s.listener.Addr() }

// Close releases the address of a server that will not serve.
func (s *Server) Close() error { return s.listener.Close() }

// Serve serves db until ctx ends. Then it cancels the running statements, rolls back the open transactions, tells
// each client why, and returns once every connection has closed.
func (s *Server) Serve(ctx context.Context, db *database.DB) {
	var connections sync.WaitGroup
	defer connections.Wait()
	defer context.AfterFunc(ctx, func() { _ = s.Close() })()
	for {
		socket, err := s.listener.Accept()
		switch {
		case err == nil:
			connections.Go(func() { s.serveSocket(ctx, db, socket) })
		case errors.Is(err, net.ErrClosed):
			return
		default:
			// Most likely the process is out of file descriptors, and closing connections will free some.
			s.log.Warn("cannot accept a connection", "error", err)
			time.Sleep(100 * time.Millisecond)
		}
	}
}

var (
	errTooMany  = fatal{sqlerr.New(sqlerr.TooManyConnections, "sorry, too many clients already")}
	errShutdown = sqlerr.New(sqlerr.AdminShutdown, "terminating connection because the server is shutting down")
)

func (s *Server) serveSocket(ctx context.Context, db *database.DB, socket net.Conn) {
	c := newConn(s, db, socket)
	defer context.AfterFunc(ctx, func() { c.terminate(errShutdown) })()
	c.close(c.serve())
}
