package main

import (
	"cmp"
	"context"
	"crypto/tls"
	"fmt"
	"net/http"
	"os"
	"time"

	"github.com/spf13/cobra"

	"example.com/psap-sip/internal/config"
)

func healthCommand() *cobra.Command {
	cmd := &cobra.Command{Use: "health [URL]", Short: "Exit 0 if a node answers; for images without curl", Args: withUsage(cobra.MaximumNArgs(1))}
	path := configFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		ctx, cancel := context.WithTimeout(cmd.Context(), 3*time.Second)
		defer cancel()
		if len(args) > 0 {
			return checkHealth(ctx, http.DefaultClient, args[0])
		}
		listen := cmp.Or(os.Getenv("PSAP_HTTP_LISTEN"), "127.0.0.1:8080")
		if *path != "" {
			settings, err := config.Load(*path)
			if err != nil {
				return err
			}
			listen = settings.HTTP.Listen.String()
		}
		own := "://" + listen + "/healthz"
		// The node's certificate is for its public name, and not for this address.
		// We only check that the node is alive and send no secret, so any certificate will do.
		anyCertificate := &http.Client{Transport: &http.Transport{TLSClientConfig: &tls.Config{InsecureSkipVerify: true}}}
		if checkHealth(ctx, anyCertificate, "https"+own) == nil {
			return nil
		}
		return checkHealth(ctx, anyCertificate, "http"+own)
	}
	return cmd
}

func checkHealth(ctx context.Context, client *http.Client, address string) error {
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return err
	}
	res, err := client.Do(req)
	if err != nil {
		return err
	}
	defer res.Body.Close()
	if res.StatusCode != http.StatusOK {
		return fmt.Errorf("%s answered %s", req.URL, res.Status)
	}
	return nil
}
