package main

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/dealdb/dealdb/internal/database"
	"github.com/dealdb/dealdb/pgwire"
)

// passwordVariable holds the password if no file does. No flag takes it, since every user can read a command line.
const passwordVariable = "DEALDB_PASSWORD"

type serveCommand struct {
	database                      databaseFlags
	spark                         sparkFlags
	listen                        string
	readOnly                      bool
	passwordFile, tlsCert, tlsKey string
	server                        pgwire.Config
}

func newServeCommand() *cobra.Command {
	var s serveCommand
	cmd := &cobra.Command{
		Use:   "serve [DIR]",
		Short: "Serve a folder's files to psql, drivers and BI tools",
		Long: `Serve a database over PostgreSQL's protocol until interrupted.

Each file in DIR is a read-only table. Tables and views made with SQL are stored in DIR/.dealdb,
or without a DIR in memory. Statements can reach no file outside DIR.

Any user and database name is accepted. Listening on any address but loopback needs a password,
from --password-file or the environment variable ` + passwordVariable + `.`,
		Example: `  dealdb serve data/    # then: psql -h 127.0.0.1 -p 5433

  # For other machines
  dealdb serve data/ --read-only --listen :5433 --password-file secret.txt --tls-cert cert.pem --tls-key key.pem`,
		Args:              cobra.MaximumNArgs(1),
		ValidArgsFunction: cobra.FixedCompletions(nil, cobra.ShellCompDirectiveFilterDirs),
		RunE:              func(_ *cobra.Command, args []string) error { return s.run(strings.Join(args, "")) },
	}
	flags := cmd.Flags()
	flags.SortFlags = false
	flags.StringVar(&s.listen, "listen", "127.0.0.1:5433", "listen on this `HOST:PORT`; port 0 picks a free one")
	flags.BoolVar(&s.readOnly, "read-only", false, "refuse every write")
	flags.StringVar(&s.passwordFile, "password-file", "", "require the password on the first line of `FILE`")
	flags.StringVar(&s.tlsCert, "tls-cert", "", "offer TLS, with the certificate chain in this PEM `FILE`")
	flags.StringVar(&s.tlsKey, "tls-key", "", "the certificate's private key, in a PEM `FILE`")
	flags.IntVar(&s.server.MaxConnections, "max-connections", pgwire.DefaultMaxConnections, "serve at most `N` clients")
	s.database.register(cmd)
	s.spark.register(cmd)
	offer(cmd, "listen")
	offer(cmd, "max-connections")
	return cmd
}

func (s *serveCommand) run(dir string) error {
	if err := s.configure(); err != nil {
		return err
	}
	cluster, err := s.spark.config()
	if err != nil {
		return err
	}
	ctx, restoreSignals := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	defer restoreSignals()
	context.AfterFunc(ctx, restoreSignals) // so that a second signal ends the process at once
	signal.Ignore(syscall.SIGPIPE)         // the server outlives whatever reads its log

	server, err := pgwire.Listen(s.listen, s.server)
	if errors.Is(err, pgwire.ErrOpenAccess) {
		return usagef("%w: give --password-file, or set %s", err, passwordVariable)
	} else if err != nil {
		return err
	}
	db, err := s.database.open(database.Config{Dir: dir, ReadOnly: s.readOnly, Confined: true, Spark: cluster})
	if err != nil {
		return errors.Join(err, server.Close())
	}
	if dir == "" {
		dir = "a database in memory"
	}
	fmt.Fprintf(os.Stderr, "Serving %s on %s\n", dir, server.Addr())
	server.Serve(ctx, db)
	return db.Close()
}

func (s *serveCommand) configure() (err error) {
	switch {
	case s.server.MaxConnections < 1:
		return usagef("--max-connections must be at least 1")
	case (s.tlsCert == "") != (s.tlsKey == ""):
		return usagef("--tls-cert and --tls-key go together")
	case s.tlsCert != "":
		certificate, err := tls.LoadX509KeyPair(s.tlsCert, s.tlsKey)
		if err != nil {
			return fmt.Errorf("cannot load the TLS certificate: %w", err)
		}
		s.server.Certificate = &certificate
	}
	s.server.Log = slog.New(slog.NewTextHandler(os.Stderr, nil))
	s.server.Password, err = s.password()
	return err
}

// password returns "" only if none was asked for: an empty one is a mistake that would leave the server open.
func (s *serveCommand) password() (string, error) {
	source := passwordVariable
	password, given := os.LookupEnv(passwordVariable)
	if s.passwordFile != "" {
		text, err := os.ReadFile(s.passwordFile)
		if err != nil {
			return "", fmt.Errorf("cannot read the password: %w", err)
		}
		line, _, _ := strings.Cut(string(text), "\n")
		source, password, given = s.passwordFile, strings.TrimSuffix(line, "\r"), true
	}
	if given && password == "" {
		return "", fmt.Errorf("the password in %s is empty", source)
	}
	return password, nil
}
