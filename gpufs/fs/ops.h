/* The FUSE operations. Each answers its request, at once or when the worker has answered. */
#pragma once

#include "gpufs/contexts/rpc.h"
#include "gpufs/fs/tree.h"

/* names.c */
void op_lookup(fuse_req_t req, fuse_ino_t parent, const char *name);
void op_getattr(fuse_req_t req, fuse_ino_t inode, struct fuse_file_info *info);
void op_setattr(fuse_req_t req, fuse_ino_t inode, struct stat *wanted, int fields,
		struct fuse_file_info *info);
void op_mkdir(fuse_req_t req, fuse_ino_t parent, const char *name, mode_t mode);
void op_mknod(fuse_req_t req, fuse_ino_t parent, const char *name, mode_t mode, dev_t device);
void op_remove(fuse_req_t req, fuse_ino_t parent, const char *name);
void op_rename(fuse_req_t req, fuse_ino_t parent, const char *name, fuse_ino_t new_parent,
	       const char *new_name, unsigned flags);

/* files.c */
void op_open(fuse_req_t req, fuse_ino_t inode, struct fuse_file_info *info);
void op_create(fuse_req_t req, fuse_ino_t parent, const char *name, mode_t mode,
	       struct fuse_file_info *info);
void op_read(fuse_req_t req, fuse_ino_t inode, size_t size, off_t offset,
	     struct fuse_file_info *info);
void op_write(fuse_req_t req, fuse_ino_t inode, const char *bytes, size_t size, off_t offset,
	      struct fuse_file_info *info);
void op_poll(fuse_req_t req, fuse_ino_t inode, struct fuse_file_info *info,
	     struct fuse_pollhandle *poll);
void op_flush(fuse_req_t req, fuse_ino_t inode, struct fuse_file_info *info);
void op_release(fuse_req_t req, fuse_ino_t inode, struct fuse_file_info *info);

/* directories.c */
void op_opendir(fuse_req_t req, fuse_ino_t inode, struct fuse_file_info *info);
void op_readdir(fuse_req_t req, fuse_ino_t inode, size_t size, off_t offset,
		struct fuse_file_info *info);

/* Answers `req` and is false if the inode's file has gone. */
bool op_find(fuse_req_t req, fuse_ino_t inode, struct node *node);
/* For an RPC whose reply is only an error or none. */
void op_reply_status(const struct rpc_reply *reply);
