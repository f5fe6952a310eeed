"""What `diarena plugins new` writes. Each stage is a working module, copied under a new name."""
