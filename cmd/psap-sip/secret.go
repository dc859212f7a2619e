package main

import (
	"crypto/rand"
	"encoding/base64"
	"errors"
	"fmt"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/crypto/bcrypt"
	"golang.org/x/term"

	"example.com/psap-sip/internal/support/text"
)

func passwordCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "password",
		Short: "Hash a password for http.users, from the terminal or standard input",
		Args:  withUsage(cobra.NoArgs),
		RunE: func(cmd *cobra.Command, _ []string) error {
			const (
				shortest = 8
				longest  = 72 // bcrypt's limit
				cost     = 12
			)
			password, err := readPassword(cmd)
			if err != nil {
				return err
			}
			if len(password) < shortest || len(password) > longest {
				return fmt.Errorf("the password has %d bytes; use %d to %d", len(password), shortest, longest)
			}
			hash, err := bcrypt.GenerateFromPassword([]byte(password), cost)
			if err == nil {
				_, err = fmt.Fprintf(cmd.OutOrStdout(), "%s\n", hash)
			}
			return err
		},
	}
}

func readPassword(cmd *cobra.Command) (string, error) {
	file, ok := cmd.InOrStdin().(*os.File)
	if !ok || !term.IsTerminal(int(file.Fd())) {
		data, err := text.Read(cmd.InOrStdin())
		line, _, _ := strings.Cut(text.Decode(data), "\n")
		return line, err
	}
	var typed [2]string
	for i, prompt := range []string{"Password: ", "Again: "} {
		fmt.Fprint(cmd.ErrOrStderr(), prompt)
		line, err := term.ReadPassword(int(file.Fd()))
		fmt.Fprintln(cmd.ErrOrStderr())
		if err != nil {
			return "", err
		}
		typed[i] = string(line)
	}
	if typed[0] != typed[1] {
		return "", errors.New("the two passwords differ")
	}
	return typed[0], nil
}

func tokenCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "token",
		Short: "Make a random secret for http.tokens, http.session_key or a webhook",
		Args:  withUsage(cobra.NoArgs),
	}
	webhook := cmd.Flags().Bool("webhook", false, "write it as whsec_ and base64, which Standard Webhooks libraries take")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		secret := rand.Text() + rand.Text()
		if *webhook {
			key := make([]byte, 32)
			_, _ = rand.Read(key) // never fails
			secret = "whsec_" + base64.StdEncoding.EncodeToString(key)
		}
		_, err := fmt.Fprintln(cmd.OutOrStdout(), secret)
		return err
	}
	return cmd
}
