"""The channel: what each link gains, how it fades, and what a plan counts on."""
