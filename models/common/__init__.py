"""What several bundled models share. Like them, it uses only SID's public names."""
